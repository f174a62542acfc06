/* Lorentz transformations along x1, into the frame that moves at +beta. The inverse is the boost
 * with the opposite beta. */
#ifndef DP_PHYSICS_LORENTZ_H
#define DP_PHYSICS_LORENTZ_H

#include <math.h>

#include "base/box.h"

typedef struct {
    double gamma, beta;
} dp_boost;

DP_INLINE dp_boost dp_boost_make(double gamma) {
    const dp_boost boost = {gamma, sqrt((gamma - 1) * (gamma + 1)) / gamma};
    return boost;
}

DP_INLINE dp_boost dp_boost_inverse(dp_boost boost) {
    boost.beta = -boost.beta;
    return boost;
}

/* The factor by which the boost stretches light that travels along +x1. */
DP_INLINE double dp_boost_doppler(dp_boost boost) {
    return boost.gamma * (1 + boost.beta);
}

DP_INLINE double dp_lorentz_factor(const double u[3]) {
    return sqrt(1 + u[0] * u[0] + u[1] * u[1] + u[2] * u[2]);
}

/* For (t, x1), (gamma, u1) or (rho, J1). */
DP_INLINE void dp_boost_four_vector(dp_boost boost, double *time_part, double *x1_part) {
    const double time_before = *time_part;
    *time_part = boost.gamma * (time_before - boost.beta * *x1_part);
    *x1_part = boost.gamma * (*x1_part - boost.beta * time_before);
}

/* Takes a lab-frame momentum into the boosted frame, in place. Returns the factor by which the
 * density of such particles grows. */
DP_INLINE double dp_boost_momentum(dp_boost boost, double u[3]) {
    const double lab_gamma = dp_lorentz_factor(u);
    double gamma = lab_gamma;
    dp_boost_four_vector(boost, &gamma, &u[0]);
    return gamma / lab_gamma;
}

DP_INLINE void dp_boost_fields(dp_boost boost, double e[3], double b[3]) {
    dp_boost_four_vector(boost, &e[1], &b[2]);
    dp_boost_four_vector(dp_boost_inverse(boost), &e[2], &b[1]);
}

#endif
