#include "cpu/create.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

dp_cpu_constructor dp_cpu_new_avx512_single, dp_cpu_new_avx512_double, dp_cpu_new_avx2_single,
    dp_cpu_new_avx2_double, dp_cpu_new_portable_single, dp_cpu_new_portable_double;

typedef struct {
    const char *name;
    bool supported;
    dp_cpu_constructor *create[2]; /* by precision */
} variant;

/* Ranks that the launcher has not bound would otherwise each take every core of the node. */
static int choose_threads(int asked, int ranks_on_node) {
    if (asked > 0)
        return asked;
    if (getenv("OMP_NUM_THREADS"))
        return omp_get_max_threads();
    const int share = (int)sysconf(_SC_NPROCESSORS_ONLN) / ranks_on_node;
    return dp_max(1, dp_min(omp_get_max_threads(), share));
}

dp_status dp_cpu_create(const dp_backend_config *config, dp_precision precision, int ranks_on_node,
                        dp_backend **backend) {
    const variant variants[] = {
#ifdef DP_HAS_AVX512
        {"avx512",
         __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
             __builtin_cpu_supports("avx512bw"),
         {dp_cpu_new_avx512_single, dp_cpu_new_avx512_double}},
#endif
#ifdef DP_HAS_AVX2
        {"avx2",
         __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
             __builtin_cpu_supports("bmi"),
         {dp_cpu_new_avx2_single, dp_cpu_new_avx2_double}},
#endif
#ifdef DP_HAS_PORTABLE
        {"portable", true, {dp_cpu_new_portable_single, dp_cpu_new_portable_double}},
        {"reference", true, {dp_cpu_new_portable_single, dp_cpu_new_portable_double}},
#endif
    };
    const char *wanted = getenv("DRIFTPIC_CPU");
    for (int n = 0; n < DP_COUNT_OF(variants); n++) {
        if (!variants[n].supported || (wanted && *wanted && strcmp(wanted, variants[n].name) != 0))
            continue;
        DP_TRY(variants[n].create[precision](config, choose_threads(config->threads, ranks_on_node),
                                             strcmp(variants[n].name, "reference") == 0, backend));
        (void)snprintf((*backend)->description, sizeof(*backend)->description, "%s",
                       variants[n].name);
        return DP_OK;
    }
    return dp_fail(config->error, DP_BAD_INPUT,
                   "this driftpic has no %s kernels that this processor runs; check the variable "
                   "DRIFTPIC_CPU (avx512, avx2, portable or reference) and the build's "
                   "DRIFTPIC_INSTRUCTION_SETS",
                   wanted ? wanted : "CPU");
}
