/* The dispersion relation near one alias's pole. Private to nci*.c. */
#ifndef DP_METHOD_NCI_LOCAL_H
#define DP_METHOD_NCI_LOCAL_H

#include "method/nci.h"
#include "method/roots.h"

/* along(t) + K2^2 across(t) = 0, where t is close to w - k1' v. */
typedef struct {
    dp_polynomial along, across;
    double response; /* the plasma's frequency squared times what filter and x2 shape pass of it */
} dp_nci_quintic;

dp_nci_quintic dp_nci_line_quintic(const dp_nci_line *line, double k2, int nu);

/* The quintic's `response`, at the k2 with this sin^2(pi k2). */
double dp_nci_line_response(const dp_nci_line *line, double sine_squared);

#endif
