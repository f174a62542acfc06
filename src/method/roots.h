/* Roots of small complex polynomials, lowest power first, and minima of real functions. */
#ifndef DP_METHOD_ROOTS_H
#define DP_METHOD_ROOTS_H

#include <complex.h>

enum { DP_POLYNOMIAL_TERMS = 8 };

typedef struct {
    int degree; /* the terms above it are zero */
    double complex c[DP_POLYNOMIAL_TERMS];
} dp_polynomial;

static inline double dp_complex_norm(double complex z) {
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* Several times faster than the division operator, which guards against overflow. */
static inline double complex dp_complex_divide(double complex a, double complex b) {
    return a * conj(b) * (1 / dp_complex_norm(b));
}

/* a + scale * b */
dp_polynomial dp_polynomial_add(const dp_polynomial *a, double complex scale,
                                const dp_polynomial *b);

/* The product, without the powers above `degree`. */
dp_polynomial dp_polynomial_multiply(const dp_polynomial *a, const dp_polynomial *b, int degree);

dp_polynomial dp_polynomial_derive(const dp_polynomial *polynomial);
double complex dp_polynomial_value(const dp_polynomial *polynomial, double complex z);

/* Finds the roots, roughly from the smallest up, and returns how many there are. */
int dp_polynomial_roots(dp_polynomial polynomial, double complex roots[DP_POLYNOMIAL_TERMS - 1]);

/* Where a function with one minimum between `near` and `far` has it, after `steps` golden
 * sections. */
double dp_golden_minimum(double (*function)(void *context, double x), void *context, double near,
                         double far, int steps);

#endif
