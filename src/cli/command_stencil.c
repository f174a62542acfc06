/* driftpic stencil: the x1 derivative's coefficients and Courant limits. */
#include <math.h>
#include <stdio.h>

#include "base/json.h"
#include "cli/commands.h"
#include "cli/results.h"
#include "method/stencil.h"

static dp_status check_arguments(const dp_arguments *arguments, dp_error *error) {
    const int highest = arguments->has_bump ? DP_MAX_PAIRS : 2 * DP_MAX_PAIRS;
    if (arguments->order % 2 != 0 || arguments->order < 2 || arguments->order > highest)
        return dp_fail(error, DP_BAD_INPUT, "--order must be even and from 2 to %d%s, not %d",
                       highest, arguments->has_bump ? " with a bump" : "", arguments->order);
    const double *bump = arguments->bump;
    if (arguments->has_bump &&
        !(0 <= bump[0] && bump[0] < bump[1] && bump[1] <= 0.5 && 0 <= bump[2] && bump[2] <= 0.5))
        return dp_fail(error, DP_BAD_INPUT,
                       "--bump KL,KU,DK needs 0 <= KL < KU <= 0.5 and 0 <= DK <= 0.5, in units of "
                       "2 pi / dx1, not %g,%g,%g; try 0.1,0.3,0.005",
                       bump[0], bump[1], bump[2]);
    return DP_OK;
}

dp_status dp_command_stencil(const dp_arguments *arguments, dp_error *error) {
    DP_TRY(check_arguments(arguments, error));
    const dp_stencil stencil = arguments->has_bump
                                   ? dp_stencil_customized(arguments->order, arguments->bump)
                                   : dp_stencil_standard(arguments->order);
    const double courant_2d = dp_stencil_courant_limit(&stencil, (double[]){1, 1, INFINITY});
    const double courant_3d = dp_stencil_courant_limit(&stencil, (double[]){1, 1, 1});
    if (arguments->json)
        return dp_results_print(
            json_pack("{s:i, s:o, s:o, s:f, s:f}", "order", arguments->order, "bump",
                      arguments->has_bump ? dp_json_numbers(arguments->bump, 3) : json_null(),
                      "coefficients", dp_json_numbers(stencil.coefficients, stencil.pairs),
                      "courant_2d", courant_2d, "courant_3d", courant_3d),
            error);
    printf("Order %d", arguments->order);
    if (arguments->has_bump)
        printf(", with a bump of %g from %g to %g", arguments->bump[2], arguments->bump[0],
               arguments->bump[1]);
    printf("\n");
    for (int l = 0; l < stencil.pairs; l++)
        printf("  C%-2d %22.15e\n", l + 1, stencil.coefficients[l]);
    printf("Courant limit dt/dx for square cells: %.5f in 2D, %.5f in 3D\n", courant_2d,
           courant_3d);
    return DP_OK;
}
