"""Why an end keeps the full stencil: a small model of both designs, independent of the program.

Fields vary as exp(i k2 x2) and are advanced along x1 by matrices, in units of the cell. "full" is
the program's design: mirror images at a wall, and the whole stencil throughout the absorber. The
paper's design drops one coefficient pair per cell toward the end, down to Yee's; "ramp" does so in
the last cells of the box, before the absorber, and "late ramp" in the last cells before the wall.
"""

import numpy as np
import pytest

from stencils import stencil_k1, taylor_coefficients

DT = 0.25
LAYER = 16


def derivatives(cells, coefficients, ramp_end):
    """d/dx1 from nodes to half nodes and back, between walls on nodes 0 and `cells`. The order is
    lowest `ramp_end` cells from either wall; None keeps it."""
    forward, backward = np.zeros((cells, cells + 1)), np.zeros((cells + 1, cells))

    def stencil_at(x):
        pairs = np.inf if ramp_end is None else max(int(min(x, cells - x) - ramp_end + 0.5), 1)
        return coefficients if pairs >= len(coefficients) else taylor_coefficients(pairs)

    for i in range(cells):
        for pair, c in enumerate(stencil_at(i + 0.5)):
            for node, sign in ((i + 1 + pair, c), (i - pair, -c)):
                image = -node if node < 0 else 2 * cells - node if node > cells else node
                forward[i, image] += sign if image == node else -sign
        for pair, c in enumerate(stencil_at(i) if i else ()):
            for half, sign in ((i + pair, c), (i - 1 - pair, -c)):
                image = -1 - half if half < 0 else 2 * cells - 1 - half if half >= cells else half
                backward[i, image] += sign
    return forward, backward


def step_matrix(cells, layer, coefficients, design, k2):
    """One step of (E1, E2, B3, and the absorber's memories for E2 and B3)."""
    total = cells + 2 * layer
    ramp_end = {"full": None, "ramp": layer, "late ramp": 0}[design]
    forward, backward = derivatives(total, coefficients, ramp_end)
    forward, backward = forward[:, :-1], backward[:-1]

    def gain(x):
        depth = np.maximum(np.abs(x - total / 2) - cells / 2, 0) / max(layer, 1)
        return np.expm1(2 * np.log(1e-8) / max(layer, 1) * depth**3 * DT)[:, None]

    at_nodes, at_halves = gain(np.arange(total)), gain(np.arange(total) + 0.5)
    e1, e2, b3, memory_e, memory_b = np.split(np.eye(5 * total), 5)
    memory_e = (1 + at_nodes) * memory_e * (at_nodes != 0) + at_nodes * (backward @ b3)
    e1, e2 = e1 - DT * k2 * b3, e2 - DT * (backward @ b3 + memory_e)
    memory_b = (1 + at_halves) * memory_b * (at_halves != 0) + at_halves * (forward @ e2)
    b3 = b3 - DT * (forward @ e2 + memory_b - k2 * e1)
    return np.vstack([e1, e2, b3, memory_e, memory_b])


def reflected_share(coefficients, design, wavelength, angle):
    """The energy of a wave packet that is still in the box after it has met the end."""
    cells = 160
    k1, k2 = 2 * np.pi / wavelength * np.array([np.cos(angle), np.sin(angle)])
    step = step_matrix(cells, LAYER, coefficients, design, k2)
    total = cells + 2 * LAYER
    k = 2 * np.pi * np.fft.fftfreq(total)
    slope = stencil_k1(coefficients, np.fft.fftfreq(total))
    size = np.maximum(np.hypot(slope, k2), 1e-9)
    spectrum = np.exp(-0.5 * (14 * (k - k1)) ** 2 - 0.5j * k * total)
    half, lead = np.exp(0.5j * k), np.exp(-1j * np.arcsin(size * DT / 2))
    e1, e2, b3 = (
        np.fft.ifft(spectrum * part) for part in (-1j * k2 / size * half, slope / size, half * lead)
    )
    state = np.concatenate([e1, e2, b3, np.zeros(2 * total)])

    def energy(values):
        return np.sum(np.abs(values.reshape(5, total)[:3, LAYER:-LAYER]) ** 2)

    stride, parts = np.linalg.matrix_power(step, 8), np.column_stack([state.real, state.imag])
    for _ in range(round(cells / np.cos(angle) / DT / 8)):
        parts = stride @ parts
    return energy(parts @ [1, 1j]) / energy(state)


@pytest.fixture
def coefficients(stencil):
    return stencil(16, (0.1, 0.35, 0.01))["coefficients"]


@pytest.mark.parametrize("wavelength", [20, 6])
def test_the_full_stencil_reflects_less_than_either_ramp(coefficients, figure, wavelength):
    full = reflected_share(coefficients, "full", wavelength, 0)
    figure("Reflected by the full stencil", full, at_most=1e-6)
    for design in ("ramp", "late ramp"):
        share = reflected_share(coefficients, design, wavelength, 0)
        figure(f"Reflected by the {design}", share, at_least=full)


def test_the_full_stencil_has_no_growing_mode(coefficients, figure):
    for layer in (0, LAYER):
        largest = np.abs(np.linalg.eigvals(step_matrix(40, layer, coefficients, "full", 0.5))).max()
        figure(f"Growth per step with {layer} absorbing cells", largest - 1, at_most=1e-12)


def test_only_mirror_images_keep_energy_at_a_wall(coefficients, figure):
    """Energy is conserved exactly if one derivative is minus the other's transpose."""

    def asymmetry(ramp_end):
        forward, backward = derivatives(64, coefficients, ramp_end)
        return np.abs(forward.T + backward)[1:-1].max()

    figure("Asymmetry of mirror images", asymmetry(None), at_most=1e-15)
    figure("Asymmetry of the ramp", asymmetry(0), at_least=0.01)
