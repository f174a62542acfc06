#include "cli/results.h"

#include <stdio.h>

json_t *dp_results_numbers(const double *values, int count) {
    json_t *array = count > 0 ? json_array() : json_null();
    for (int i = 0; i < count; i++)
        if (json_array_append_new(array, json_real(values[i])) != 0) {
            json_decref(array);
            return NULL;
        }
    return array;
}

dp_status dp_results_print(json_t *results, dp_error *error) {
    if (!results)
        return dp_fail(error, DP_FAILED, "cannot express the results as JSON");
    const bool written = json_dumpf(results, stdout, JSON_INDENT(2)) == 0 && puts("") >= 0;
    json_decref(results);
    return written ? DP_OK : dp_fail(error, DP_FAILED, "cannot write the results");
}
