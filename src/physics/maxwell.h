/* The leapfrog on the Yee grid. For component c, with (a, b) the next two axes in cyclic order,
 * curl_c F = d_a F_b - d_b F_a, and at index i along an axis of spacing dx
 *
 *     d F = sum over l of C[l] * (F[i + l + s] - F[i - l - 1 + s]) / dx
 *
 * with s = 1 for E's derivatives and s = 0 for B's. C is the solver's stencil along x1 and {1}
 * along x2 and x3. One step is
 *
 *     advance_e:  E += dt * (curl B_ahead - J)
 *     advance_b:  B = B_ahead - dt/2 * curl E;  B_ahead -= dt * curl E
 *
 * Keeping both B and B_ahead saves a third sweep of the wide stencil and its halo. */
#ifndef DP_PHYSICS_MAXWELL_H
#define DP_PHYSICS_MAXWELL_H

#include "physics/real.h"

/* The absorber along one axis at one point: see dp_absorber. E's terms take it at nodes and B's
 * at half nodes. `memory` is not touched where the gain is 0. */
typedef struct {
    dp_real decay, gain;
    dp_real *memory;
} dp_stretch;

DP_INLINE dp_real dp_stretch_apply(dp_stretch stretch, dp_real term) {
    if (stretch.gain == 0)
        return term;
    *stretch.memory = stretch.decay * *stretch.memory + stretch.gain * term;
    return term + *stretch.memory;
}

/* d_a - d_b - current with the absorber's stretching. The current (0 for B) is stretched with a
 * derivative, since a steady one would otherwise charge the layer without end. */
DP_INLINE dp_real dp_absorbed_curl(dp_real d_a, dp_real d_b, dp_real current, dp_stretch a,
                                   dp_stretch b) {
    const dp_real with_a = a.gain != 0 ? current : 0;
    return dp_stretch_apply(a, d_a - with_a) - dp_stretch_apply(b, d_b + (current - with_a));
}

#endif
