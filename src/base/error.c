#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void dp_error_set(dp_error *error, dp_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->on_all_ranks = false;
}

void *dp_allocate(size_t count, size_t size, const char *what, dp_error *error) {
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        dp_error_set(error, DP_FAILED, "out of memory: %.3g GB for %s",
                     1e-9 * (double)count * (double)size, what);
    return memory;
}
