/* The "dot": a small island of main-alias modes at moderate k1, where the errors of the time step
 * couple two waves that should cross freely. A bump squeezes it to a sliver, which closes at one
 * height only, so it has to be solved for: no grid would find it. */
#ifndef DP_METHOD_NCI_DOT_H
#define DP_METHOD_NCI_DOT_H

#include "method/nci.h"

/* The mode in the middle of the band of k2, however thin, in which this line crosses the dot. */
dp_nci_mode dp_nci_line_dot(const dp_nci_line *line);

/* The mode in the middle of the fastest dot between two positive values of k1, however thin it is.
 */
dp_nci_mode dp_nci_find_dot(const dp_nci_problem *problem, double lower, double upper);

#endif
