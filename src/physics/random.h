/* Counter-based random numbers (Philox, from Random123). A stream is a pure function of its key,
 * so the same particle gets the same numbers on any rank, in any order and after a restart. */
#ifndef DP_PHYSICS_RANDOM_H
#define DP_PHYSICS_RANDOM_H

#include <Random123/philox.h>
#include <math.h>

#include "base/box.h"

typedef struct {
    philox4x64_key_t key;
    philox4x64_ctr_t counter, block;
    int left; /* unused words in `block` */
    bool has_spare;
    double spare; /* the second of a pair of normal numbers */
} dp_random;

/* The stream of the item (i, j, k) of a `family`, such as a species. */
DP_INLINE dp_random dp_random_make(uint64_t seed, uint64_t family, int64_t i, int64_t j,
                                   int64_t k) {
    const dp_random random = {
        {{seed, family}}, {{(uint64_t)i, (uint64_t)j, (uint64_t)k, 0}}, {{0}}, 0, false, 0};
    return random;
}

/* Uniform in (0, 1), never at either end. */
DP_INLINE double dp_random_uniform(dp_random *random) {
    if (random->left == 0) {
        random->block = philox4x64(random->counter, random->key);
        random->counter.v[3]++;
        random->left = 4;
    }
    return ((double)(int64_t)(random->block.v[--random->left] >> 12) + 0.5) * 0x1p-52;
}

/* Normal with mean 0 and variance 1, by the Box-Muller transform. */
DP_INLINE double dp_random_normal(dp_random *random) {
    random->has_spare = !random->has_spare;
    if (!random->has_spare)
        return random->spare;
    const double radius = sqrt(-2 * log(dp_random_uniform(random)));
    const double angle = 2 * M_PI * dp_random_uniform(random);
    random->spare = radius * sin(angle);
    return radius * cos(angle);
}

#endif
