/* Momentum distributions of freshly made particles. */
#ifndef DP_PHYSICS_LOADING_H
#define DP_PHYSICS_LOADING_H

#include "physics/lorentz.h"
#include "physics/random.h"

/* A gamma-distributed number of shape halves / 2. */
DP_INLINE double dp_random_gamma(dp_random *random, int halves) {
    double product = 1;
    for (int i = 0; i < halves / 2; i++)
        product *= dp_random_uniform(random);
    const double normal = halves % 2 ? dp_random_normal(random) : 0;
    return 0.5 * normal * normal - log(product);
}

/* gamma - 1 of a Maxwell-Juettner gas at rest, whose density in e = gamma - 1 is
 * (1 + e) sqrt(e) sqrt(2 + e) exp(-e / T). With sqrt(2) + sqrt(e) in place of sqrt(2 + e) it is a
 * sum of four gamma densities, and at least 70% of those draws are accepted at any T. */
DP_INLINE double dp_juettner_energy(dp_random *random, double temperature) {
    const double root = sqrt(temperature), first = sqrt(M_PI / 2);
    const double shares[4] = {first, root, 1.5 * first * temperature, 2 * temperature * root};
    for (;;) {
        double pick = dp_random_uniform(random) * (shares[0] + shares[1] + shares[2] + shares[3]);
        int term = 0;
        for (; term < 3 && pick > shares[term]; term++)
            pick -= shares[term];
        const double energy = temperature * dp_random_gamma(random, 3 + term);
        if (dp_random_uniform(random) * (M_SQRT2 + sqrt(energy)) <= sqrt(2 + energy))
            return energy;
    }
}

/* The momentum that is `rest` in the frame of a plasma moving with `drift`. */
DP_INLINE void dp_momentum_from_rest(const double drift[3], const double rest[3], double u[3]) {
    const double along = drift[0] * rest[0] + drift[1] * rest[1] + drift[2] * rest[2];
    const double factor = along / (dp_lorentz_factor(drift) + 1) + dp_lorentz_factor(rest);
    for (int axis = 0; axis < 3; axis++)
        u[axis] = rest[axis] + factor * drift[axis];
}

/* A drifting Maxwell-Juettner momentum. At one time of the frame in which the plasma drifts at V, a
 * rest-frame velocity v is 1 + V.v times as likely; reversing some draws gives just that. */
DP_INLINE void dp_juettner_momentum(dp_random *random, double temperature, const double drift[3],
                                    double u[3]) {
    const double energy = dp_juettner_energy(random, temperature);
    const double size = sqrt(energy * (energy + 2));
    const double cosine = 2 * dp_random_uniform(random) - 1, sine = sqrt(1 - cosine * cosine);
    const double angle = 2 * M_PI * dp_random_uniform(random);
    double rest[3] = {size * cosine, size * sine * cos(angle), size * sine * sin(angle)};
    const double along = drift[0] * rest[0] + drift[1] * rest[1] + drift[2] * rest[2];
    if (-along > dp_random_uniform(random) * dp_lorentz_factor(drift) * (1 + energy))
        for (int axis = 0; axis < 3; axis++)
            rest[axis] = -rest[axis];
    dp_momentum_from_rest(drift, rest, u);
}

/* A lab-frame drift plus Gaussian spread, seen at one time of the boosted frame. The spread is
 * added or taken away in proportion to the two outcomes' boosted densities: exact for plasma at
 * rest in the lab, and to first order in the spread otherwise. */
DP_INLINE void dp_gaussian_momentum(dp_random *random, const double thermal[3],
                                    const double drift[3], dp_boost boost, double u[3]) {
    double reversed[3];
    for (int axis = 0; axis < 3; axis++) {
        const double spread = thermal[axis] * dp_random_normal(random);
        u[axis] = drift[axis] + spread;
        reversed[axis] = drift[axis] - spread;
    }
    if (boost.beta == 0)
        return;
    const double share = dp_boost_momentum(boost, u), other = dp_boost_momentum(boost, reversed);
    if (dp_random_uniform(random) * (share + other) > share)
        for (int axis = 0; axis < 3; axis++)
            u[axis] = reversed[axis];
}

#endif
