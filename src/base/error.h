/* Errors are returned, never fatal: a function gives DP_OK or a status, and fills a dp_error. */
#ifndef DP_BASE_ERROR_H
#define DP_BASE_ERROR_H

#include <stddef.h>

#include "driftpic.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Passes a failure on to the caller. */
#define DP_TRY(call)                                                                               \
    do {                                                                                           \
        const dp_status dp_try_status = (call);                                                    \
        if (dp_try_status != DP_OK)                                                                \
            return dp_try_status;                                                                  \
    } while (0)

#define DP_COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

void dp_error_set(dp_error *error, dp_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records the message and yields `status`; a macro, so that static analysis sees the value. */
#define dp_fail(error, status, ...) (dp_error_set(error, status, __VA_ARGS__), (status))

/* Adds a line to a list of mistakes that began as zeros, and makes its status DP_BAD_INPUT. */
void dp_mistakes_add(dp_error *mistakes, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Zeroed memory for `count` items, or NULL with a DP_FAILED message that names `what`. */
void *dp_allocate(size_t count, size_t size, const char *what, dp_error *error);

#ifdef __cplusplus
}
#endif
#endif
