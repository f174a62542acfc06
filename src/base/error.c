#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void dp_error_set(dp_error *error, dp_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->status = status;
    error->on_all_ranks = false;
}

void dp_mistakes_add(dp_error *mistakes, const char *format, ...) {
    size_t used = strlen(mistakes->message);
    if (used > 0 && used + 1 < sizeof mistakes->message)
        mistakes->message[used++] = '\n';
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(mistakes->message + used, sizeof mistakes->message - used, format, arguments);
    va_end(arguments);
    mistakes->status = DP_BAD_INPUT;
}

void *dp_allocate(size_t count, size_t size, const char *what, dp_error *error) {
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        dp_error_set(error, DP_FAILED, "out of memory: %.3g GB for %s",
                     1e-9 * (double)count * (double)size, what);
    return memory;
}
