#include "method/roots.h"

#include <math.h>

dp_polynomial dp_polynomial_add(const dp_polynomial *a, double complex scale,
                                const dp_polynomial *b) {
    dp_polynomial sum = *a;
    for (int i = 0; i <= b->degree; i++)
        sum.c[i] += scale * b->c[i];
    if (b->degree > sum.degree)
        sum.degree = b->degree;
    return sum;
}

dp_polynomial dp_polynomial_multiply(const dp_polynomial *a, const dp_polynomial *b, int degree) {
    dp_polynomial product = {.degree = degree};
    for (int i = 0; i <= a->degree; i++)
        for (int j = 0; j <= b->degree && i + j <= degree; j++)
            product.c[i + j] += a->c[i] * b->c[j];
    return product;
}

dp_polynomial dp_polynomial_derive(const dp_polynomial *polynomial) {
    dp_polynomial slope = {.degree = polynomial->degree > 0 ? polynomial->degree - 1 : 0};
    for (int i = 1; i <= polynomial->degree; i++)
        slope.c[i - 1] = i * polynomial->c[i];
    return slope;
}

double complex dp_polynomial_value(const dp_polynomial *polynomial, double complex z) {
    double complex value = 0;
    for (int i = polynomial->degree; i >= 0; i--)
        value = value * z + polynomial->c[i];
    return value;
}

/* Either square root; csqrt's care over range and branch would double the cost of a root. */
static double complex either_root(double complex z) {
    const double large = sqrt((sqrt(dp_complex_norm(z)) + fabs(creal(z))) / 2);
    const double small = large > 0 ? cimag(z) / (2 * large) : 0;
    return creal(z) >= 0 ? CMPLX(large, small) : CMPLX(small, large);
}

/* Laguerre's iteration from zero, which tends to find the smallest root. */
static double complex laguerre_root(const double complex *c, int degree) {
    double complex z = 0;
    for (int iteration = 1; iteration <= 60; iteration++) {
        double complex value = c[degree], slope = 0, half_bend = 0;
        for (int i = degree - 1; i >= 0; i--) {
            half_bend = half_bend * z + slope;
            slope = slope * z + value;
            value = value * z + c[i];
        }
        if (value == 0)
            break;
        const double complex root = either_root(
            (degree - 1) * ((degree - 1) * slope * slope - 2 * degree * value * half_bend));
        const double complex larger = creal(slope * conj(root)) >= 0 ? slope + root : slope - root;
        const double complex step =
            larger != 0 ? dp_complex_divide(degree * value, larger) : CMPLX(0.6, 0.8);
        z -= iteration % 10 == 0 ? 0.4 * step : step; /* a short step breaks a cycle */
        if (dp_complex_norm(step) < 1e-10 * dp_complex_norm(z))
            break;
    }
    return z;
}

int dp_polynomial_roots(dp_polynomial polynomial, double complex roots[DP_POLYNOMIAL_TERMS - 1]) {
    double complex *c = polynomial.c;
    int degree = polynomial.degree, count = 0;
    while (degree > 0 && c[degree] == 0)
        degree--;
    for (; degree > 0; degree--, c++) {
        const double complex root = laguerre_root(c, degree);
        for (int i = degree - 1; i > 0; i--)
            c[i] += root * c[i + 1];
        roots[count++] = root;
    }
    return count;
}

double dp_golden_minimum(double (*function)(void *context, double x), void *context, double near,
                         double far, int steps) {
    const double golden = (sqrt(5) - 1) / 2;
    double at = near + golden * (far - near), least = function(context, at);
    for (int step = 0; step < steps; step++) {
        const double probe = near + golden * (at - near), value = function(context, probe);
        if (value < least) {
            far = at;
            at = probe;
            least = value;
        } else {
            near = far;
            far = probe;
        }
    }
    return at;
}
