/* Takes the place of cuda/ in a build without it. */
#include "backend/cuda.h"

static dp_status refuse(dp_error *error) {
    return dp_fail(error, DP_BAD_INPUT, "this driftpic was built without CUDA");
}

dp_status dp_cuda_select(MPI_Comm comm, bool *has_gpus, double *free_bytes, dp_error *error) {
    (void)comm;
    *has_gpus = false;
    *free_bytes = 0;
    return refuse(error);
}

dp_status dp_cuda_create_single(const dp_backend_config *config, dp_backend **backend) {
    *backend = NULL;
    return refuse(config->error);
}

dp_status dp_cuda_create_double(const dp_backend_config *config, dp_backend **backend) {
    return dp_cuda_create_single(config, backend);
}
