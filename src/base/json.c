#include "base/json.h"

#include <math.h>

json_t *dp_json_append(json_t *array, json_t *item) {
    if (json_array_append_new(array, item) == 0)
        return array;
    json_decref(array);
    return NULL;
}

json_t *dp_json_number(double value) {
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *dp_json_numbers(const double *values, int count) {
    json_t *array = json_array();
    for (int i = 0; i < count; i++)
        array = dp_json_append(array, dp_json_number(values[i]));
    return array;
}

json_t *dp_json_integers(const int *values, int count) {
    json_t *array = json_array();
    for (int i = 0; i < count; i++)
        array = dp_json_append(array, json_integer(values[i]));
    return array;
}
