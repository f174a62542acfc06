"""The point-current test of Li et al. 2017, section 3, through the program."""

import numpy as np
import pytest

from stencils import stencil_k1, yee_k1

# One linear particle that stays inside its cell deposits J1 on a single x1 index.
DECK = """
grid { cells = { param("nx", 256), 1 }, spacing = { 1, 1 }, origin = { -64, 0 } }
time { dt = 0.25, steps = 1 }
particles { shape = "linear" }
species { name = "one", charge = 1e-3, mass = 1, per_cell = { 1, 1 }, drift = { 0.5, 0, 0 },
          density = function(x1) return x1 > 0 and x1 < 1 and 1 or 0 end }
output { fields = { every = 1, records = { "J" } } }
"""


@pytest.mark.parametrize(
    ("cells", "order", "bump"), [(256, 4, None), (128, 16, None), (256, 16, (0.1, 0.35, 0.01))]
)
def test_the_corrected_point_current(run, stencil, figure, device, cells, order, bump):
    settings = {"nx": cells, "solver.order": order, "solver.bump": bump or False}
    current = run(DECK, settings, device=device, precision="double").field("J1")[0]
    current = np.roll(current, -64) / (1e-3 * 0.5 / np.hypot(1, 0.5))

    k = np.arange(1, cells // 2 + 1) / cells
    correction = yee_k1(k) / stencil_k1(stencil(order, bump)["coefficients"], k)
    expected = np.fft.irfft(np.concatenate([[1], correction]))
    curve = (np.arange(cells // 2), np.abs(current[: cells // 2]) + 1e-18)
    labels = {"xlabel": "cells from the particle", "ylabel": "|J1|", "log": True}
    figure("Error", np.abs(current - expected).max(), at_most=1e-12, curve=curve, **labels)
    figure("Current 64 cells away", abs(current[64]), at_most=1e-13)
