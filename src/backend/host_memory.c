#include "backend/host_memory.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LINE_SIZE = 1024 };

/* The rest of the first line that holds `mark`. */
static bool read_after(const char *path, const char *mark, char text[LINE_SIZE]) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char line[LINE_SIZE];
    const char *found = NULL;
    while (!found && fgets(line, sizeof line, file))
        found = strstr(line, mark);
    (void)fclose(file);
    if (found) {
        line[strcspn(line, "\n")] = '\0';
        (void)snprintf(text, LINE_SIZE, "%s", found + strlen(mark));
    }
    return found != NULL;
}

/* `mark` precedes the group in /proc/self/cgroup. Any ancestor of the group may set the limit. */
static double group_limit(const char *root, const char *mark, const char *mount, const char *name) {
    char group[LINE_SIZE], path[3 * LINE_SIZE], limit[LINE_SIZE];
    double bytes = INFINITY;
    (void)snprintf(path, sizeof path, "%.1000s/proc/self/cgroup", root);
    if (!read_after(path, mark, group))
        return bytes;
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        (void)snprintf(path, sizeof path, "%.1000s/sys/fs/%s%s/%s", root, mount, group, name);
        if (read_after(path, "", limit) && strtod(limit, NULL) > 0) /* "max" reads as 0 */
            bytes = fmin(bytes, strtod(limit, NULL));
    }
    return bytes;
}

double dp_host_memory(const char *root) {
    const double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const double version_1 =
        group_limit(root, ":memory:", "cgroup/memory", "memory.limit_in_bytes");
    const double version_2 = group_limit(root, "0::", "cgroup", "memory.max");
    return fmin(installed, fmin(version_1, version_2));
}
