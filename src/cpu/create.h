#ifndef DP_CPU_CREATE_H
#define DP_CPU_CREATE_H

#include "backend/backend.h"

/* Creates the CPU back end for the widest instruction set that the processor has, or the one named
 * by the environment variable DRIFTPIC_CPU: avx512, avx2, portable or reference. On failure
 * *backend is NULL or fit to destroy. */
dp_status dp_cpu_create(const dp_backend_config *config, dp_precision precision, int ranks_on_node,
                        dp_backend **backend);

/* One variant's constructor. `reference` takes the plain scalar push in place of the fast one. */
typedef dp_status dp_cpu_constructor(const dp_backend_config *config, int threads, bool reference,
                                     dp_backend **backend);

#endif
