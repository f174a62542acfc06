/* Finds the fastest NCI modes over all k1 and k2, as a box of any size would hold them. Resonances
 * and the dot can be far thinner than any affordable grid, so they are solved for, not sampled. */
#ifndef DP_METHOD_NCI_SEARCH_H
#define DP_METHOD_NCI_SEARCH_H

#include "method/nci.h"

typedef struct {
    dp_nci_mode fastest;
    dp_nci_mode resonant; /* the fastest of the resonant modes */
    dp_nci_mode dot;      /* the middle of the dot, whether or not it is the fastest */
    dp_nci_mode aliases[DP_NCI_ALIASES]; /* the fastest of each, by nu + DP_NCI_TOP_ALIAS */
} dp_nci_findings;

enum { DP_NCI_MAP_SIZE = 129 };

/* Rates by [alias][k2][k1], at k = index / (2 (DP_NCI_MAP_SIZE - 1)). */
typedef struct {
    float rates[DP_NCI_ALIASES][DP_NCI_MAP_SIZE][DP_NCI_MAP_SIZE];
} dp_nci_map;

/* A quick search takes milliseconds and may fall a few percent short of the peak. */
typedef enum { DP_NCI_QUICK, DP_NCI_THOROUGH } dp_nci_effort;

/* Raises `findings`, and `map` unless NULL, by this problem's modes: start both from zero. Each
 * node of the map takes the fastest rate met at it or nearer to it than to any other. */
void dp_nci_search(const dp_nci_problem *problem, dp_nci_effort effort, dp_nci_findings *findings,
                   dp_nci_map *map);

/* The main alias's fastest mode at one k1, among a few well-chosen k2. */
dp_nci_mode dp_nci_main_mode(const dp_nci_line *line);

#endif
