#include "backend/host_memory.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { LINE_SIZE = 1024 };

/* The rest of the first line that starts with `prefix`. */
static bool read_line(const char *path, const char *prefix, char text[LINE_SIZE]) {
    FILE *file = fopen(path, "r");
    if (!file)
        return false;
    char line[LINE_SIZE];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, prefix, strlen(prefix)) == 0;
    (void)fclose(file);
    if (found) {
        line[strcspn(line, "\n")] = '\0';
        (void)snprintf(text, LINE_SIZE, "%s", line + strlen(prefix));
    }
    return found;
}

double dp_host_memory(void) {
    double bytes = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    char group[LINE_SIZE], path[2 * LINE_SIZE], limit[LINE_SIZE];
    if (!read_line("/proc/self/cgroup", "0::", group))
        return bytes;
    /* Any ancestor of the group may set the limit; "max" reads as 0. */
    for (char *end = group + strlen(group); end; end = strrchr(group, '/')) {
        *end = '\0';
        (void)snprintf(path, sizeof path, "/sys/fs/cgroup%s/memory.max", group);
        if (read_line(path, "", limit) && strtod(limit, NULL) > 0)
            bytes = fmin(bytes, strtod(limit, NULL));
    }
    return bytes;
}
