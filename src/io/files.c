#include "io/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

const dp_series dp_dump_series = {"openpmd", "data_", ".h5"};
const dp_series dp_lab_series = {"lab", "data_", ".h5"};
const dp_series dp_checkpoint_series = {"checkpoints", "step_", ".ckpt"};

dp_path dp_path_format(const char *format, ...) {
    dp_path path;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    return path;
}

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

dp_status dp_file_fail(dp_error *error, const char *verb, const char *path) {
    return dp_fail(error, DP_FAILED, "cannot %s %s: %s", verb, path, strerror(errno));
}

bool dp_file_exists(const char *path) {
    return access(path, F_OK) == 0;
}

dp_status dp_directory_make(const char *path, dp_error *error) {
    const int length = (int)strlen(path);
    for (int end = 1; end <= length; end++) {
        if (end < length && path[end] != '/')
            continue;
        const dp_path part = dp_path_format("%.*s", end, path);
        if (!dp_file_exists(part.text) && mkdir(part.text, 0777) != 0 && errno != EEXIST)
            return dp_file_fail(error, "create the directory", part.text);
    }
    return DP_OK;
}

dp_status dp_file_remove(const char *path, dp_error *error) {
    return unlink(path) == 0 || errno == ENOENT ? DP_OK : dp_file_fail(error, "remove", path);
}

dp_status dp_file_sync(const char *path, dp_error *error) {
    const int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return dp_file_fail(error, "open", path);
    /* Some file systems cannot flush a directory, and say so with EINVAL. */
    const dp_status status =
        fsync(descriptor) == 0 || errno == EINVAL ? DP_OK : dp_file_fail(error, "flush", path);
    (void)close(descriptor);
    return status;
}

dp_status dp_file_publish(const char *path, dp_error *error) {
    if (rename(dp_path_format("%s" DP_PARTIAL, path).text, path) != 0)
        return dp_file_fail(error, "create", path);
    return DP_OK;
}

dp_status dp_file_replace(const char *path, const char *text, dp_error *error) {
    const dp_path partial = dp_path_format("%s" DP_PARTIAL, path);
    const int descriptor = open(partial.text, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return dp_file_fail(error, "create", path);
    const bool written = dp_file_write_at(descriptor, text, strlen(text), 0);
    const dp_status status = close(descriptor) == 0 && written ? dp_file_publish(path, error)
                                                               : dp_file_fail(error, "write", path);
    if (status != DP_OK)
        (void)unlink(partial.text);
    return status;
}

static bool is_out_of_space(void) {
    return errno == ENOSPC || errno == EDQUOT || errno == EFBIG;
}

/* 0, or the errno that a file of this size would meet. */
static int space_problem(int descriptor, int64_t bytes) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur < (rlim_t)bytes)
        return EFBIG;
    if (fallocate(descriptor, 0, 0, bytes) == 0)
        return 0;
    if (is_out_of_space())
        return errno;
    struct statvfs disk; /* for file systems that cannot preallocate */
    const bool known = fstatvfs(descriptor, &disk) == 0 && disk.f_blocks > 0;
    return known && (double)disk.f_bavail * (double)disk.f_frsize < (double)bytes ? ENOSPC : 0;
}

dp_status dp_file_probe_space(const char *path, int64_t bytes, dp_error *error) {
    const int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return dp_file_fail(error, "create", path);
    const int problem = space_problem(descriptor, bytes);
    (void)close(descriptor);
    DP_TRY(dp_file_remove(path, error));
    if (problem)
        return dp_fail(error, DP_FAILED, "cannot write %s (%.3g MB): %s", path,
                       1e-6 * (double)bytes, strerror(problem));
    return DP_OK;
}

dp_status dp_file_reserve(const char *path, int64_t bytes, dp_error *error) {
    const int descriptor = open(path, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0)
        return dp_file_fail(error, "open", path);
    const bool full =
        fallocate(descriptor, FALLOC_FL_KEEP_SIZE, 0, bytes) != 0 && is_out_of_space();
    const dp_status status = full ? dp_file_fail(error, "write", path) : DP_OK;
    (void)close(descriptor);
    return status;
}

dp_status dp_file_trim(const char *path, dp_error *error) {
    struct stat about;
    if (stat(path, &about) != 0 || truncate(path, about.st_size) != 0)
        return dp_file_fail(error, "trim", path);
    return DP_OK;
}

/* Accounts for one read or write; false if there is no point in trying again. */
static bool transfer_advance(ssize_t result, size_t *done) {
    if (result > 0)
        *done += (size_t)result;
    else if (result == 0)
        errno = ENODATA;
    return result > 0 || errno == EINTR;
}

bool dp_file_write_at(int descriptor, const void *data, size_t bytes, int64_t offset) {
    for (size_t done = 0; done < bytes;) {
        const char *rest = (const char *)data + done;
        if (!transfer_advance(pwrite(descriptor, rest, bytes - done, offset + (off_t)done), &done))
            return false;
    }
    return true;
}

bool dp_file_read_at(int descriptor, void *data, size_t bytes, int64_t offset) {
    for (size_t done = 0; done < bytes;) {
        char *rest = (char *)data + done;
        if (!transfer_advance(pread(descriptor, rest, bytes - done, offset + (off_t)done), &done))
            return false;
    }
    return true;
}
