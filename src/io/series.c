#include "io/series.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const dp_series dp_dump_series = {"openpmd", "data_", ".h5"};
const dp_series dp_lab_series = {"lab", "data_", ".h5"};
const dp_series dp_checkpoint_series = {"checkpoints", "step_", ".ckpt"};

dp_path dp_series_folder(const dp_series *series, const char *directory) {
    return dp_path_format("%s/%s", directory, series->folder);
}

static dp_path series_name(const dp_series *series, int64_t number, const char *suffix) {
    return dp_path_format("%s%08" PRId64 "%s%s", series->prefix, number, series->extension, suffix);
}

dp_path dp_series_path(const dp_series *series, const char *directory, int64_t number,
                       const char *suffix) {
    return dp_path_format("%s/%s/%s", directory, series->folder,
                          series_name(series, number, suffix).text);
}

/* Negative unless the name is exactly one that the series would write. */
static int64_t series_number(const dp_series *series, const char *name, const char *suffix) {
    const size_t skip = strlen(series->prefix);
    if (strncmp(name, series->prefix, skip) != 0)
        return -1;
    const int64_t number = strtoll(name + skip, NULL, 10);
    return strcmp(name, series_name(series, number, suffix).text) == 0 ? number : -1;
}

static int compare_numbers(const void *a, const void *b) {
    const int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

dp_status dp_series_list(const dp_series *series, const char *directory, const char *suffix,
                         dp_numbers *numbers, dp_error *error) {
    *numbers = (dp_numbers){0};
    const dp_path folder = dp_series_folder(series, directory);
    struct dirent **entries = NULL;
    const int count = scandir(folder.text, &entries, NULL, NULL);
    if (count < 0)
        return errno == ENOENT ? DP_OK : dp_file_fail(error, "read", folder.text);
    numbers->values = dp_allocate((size_t)count, sizeof(int64_t), "a list of files", error);
    for (int i = 0; i < count; i++) {
        const int64_t number = series_number(series, entries[i]->d_name, suffix);
        if (number >= 0 && numbers->values)
            numbers->values[numbers->count++] = number;
        free(entries[i]);
    }
    free((void *)entries);
    if (!numbers->values)
        return DP_FAILED;
    qsort(numbers->values, (size_t)numbers->count, sizeof(int64_t), compare_numbers);
    return DP_OK;
}

dp_status dp_series_apply(const dp_series *series, const char *directory, const char *suffix,
                          int64_t first, dp_status (*action)(const char *, dp_error *),
                          dp_error *error) {
    dp_numbers numbers;
    dp_status status = dp_series_list(series, directory, suffix, &numbers, error);
    for (int64_t i = 0; i < numbers.count && status == DP_OK; i++)
        if (numbers.values[i] >= first)
            status =
                action(dp_series_path(series, directory, numbers.values[i], suffix).text, error);
    free(numbers.values);
    return status;
}
