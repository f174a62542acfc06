/* The normalised units in SI, with the constants of CODATA 2018. */
#ifndef DP_IO_UNITS_H
#define DP_IO_UNITS_H

#include <math.h>

#include "base/box.h"

typedef struct {
    double time, length, density, charge, mass, speed, electric_field;
} dp_units;

/* `density` is n0 in 1/m^3. */
DP_INLINE dp_units dp_units_make(double density) {
    const double c = 299792458.0, e = 1.602176634e-19, m = 9.1093837015e-31;
    const double omega = sqrt(density * e * e / (8.8541878128e-12 * m));
    const dp_units units = {1 / omega, c / omega, density, e, m, c, m * c * omega / e};
    return units;
}

#endif
