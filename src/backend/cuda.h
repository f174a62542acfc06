/* What cuda/ gives the rest of the program. */
#ifndef DP_BACKEND_CUDA_H
#define DP_BACKEND_CUDA_H

#include "backend/backend.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Collective. Makes the GPU of this process's node-local rank current and gives its free bytes.
 * DP_BAD_INPUT, with the reason, if this rank has none to use; the caller has the ranks agree.
 * `has_gpus` tells a node with too few GPUs, where falling back to the CPU would be a surprise,
 * from one with none. */
dp_status dp_cuda_select(MPI_Comm comm, bool *has_gpus, double *free_bytes, dp_error *error);

/* Collective, after dp_cuda_select. On failure *backend is NULL or fit to destroy. */
dp_status dp_cuda_create_single(const dp_backend_config *config, dp_backend **backend);
dp_status dp_cuda_create_double(const dp_backend_config *config, dp_backend **backend);

#ifdef __cplusplus
}
#endif
#endif
