/* Small additions to Jansson. They return NULL when memory runs out, which json_pack refuses. */
#ifndef DP_BASE_JSON_H
#define DP_BASE_JSON_H

#include <jansson.h>

/* Numbers that are not finite become null. */
json_t *dp_json_number(double value);
json_t *dp_json_numbers(const double *values, int count);
json_t *dp_json_integers(const int *values, int count);

/* Appends `item`, which it takes over, and returns the array; or frees both and returns NULL. */
json_t *dp_json_append(json_t *array, json_t *item);

#endif
