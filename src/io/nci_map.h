/* The file of `driftpic nci --map`, whose layout docs/method.md gives. Needs no MPI. */
#ifndef DP_IO_NCI_MAP_H
#define DP_IO_NCI_MAP_H

#include "method/nci_search.h"

/* Replaces the file at `path`, which is never seen half written. */
dp_status dp_nci_map_write(const char *path, const dp_nci_map *map, const dp_nci_findings *findings,
                           dp_error *error);

#endif
