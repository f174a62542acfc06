"""Light in vacuum: the Courant limit and the dispersion relation, against NumPy."""

import re

import numpy as np
import pytest

from harness import lua_value
from stencils import stencil_k1, taylor_coefficients

SOLVERS = {
    "yee": 'solver { kind = "yee" }',
    "high-order": 'solver { kind = "high-order" }',
    "customized": "solver { bump = { 0.1, 0.3, 0.01 }, filter = { 0.275, 0.3 } }",
    "hybrid": 'solver { kind = "hybrid", bump = { 0.1, 0.3, 0.01 } }',
}
SPACING = np.array([0.5, 0.6, 0.7])


def k1_of(kind, stencil, k):
    """[k1] dx for k in units of 2 pi / dx."""
    if kind == "hybrid":
        bump = 0.01 * np.sin(np.pi * (k - 0.1) / 0.2) ** 2 * ((k > 0.1) & (k < 0.3))
        return 2 * np.pi * (k + bump)
    if kind == "customized":
        return stencil_k1(stencil(bump=(0.1, 0.3, 0.01))["coefficients"], k)
    return stencil_k1(taylor_coefficients(1 if kind == "yee" else 8), k)


def grid(cells):
    spacing = SPACING[: len(cells)].tolist()
    return f"grid {{ cells = {lua_value(cells)}, spacing = {lua_value(spacing)} }}\n"


NOISE = """
local function noise(x1, x2, x3)
  local function draw(salt) return math.sin(12.9898 * x1 + 78.233 * x2 + 37.719 * x3 + salt) * 43758.5453 % 1 - 0.5 end
  return draw(1), draw(2), draw(3)
end
fields { E = noise }
time { dt = param("dt", 0.1), steps = param("steps", 1000) }
"""  # noqa: E501


def courant_limit(kind, stencil, dims):
    k1 = k1_of(kind, stencil, np.linspace(0, 0.5, 20001)).max() / SPACING[0]
    return 2 / np.sqrt(k1**2 + np.sum((2 / SPACING[1:dims]) ** 2))


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize("cells", [(32, 8), (16, 4, 4)], ids=["2d", "3d"])
def test_noise_is_stable_just_under_the_courant_limit(run, stencil, device, figure, kind, cells):
    dt = 0.99 * courant_limit(kind, stencil, len(cells))
    steps = 2000 if device == "cpu" else 200
    deck = grid(cells) + SOLVERS[kind] + NOISE
    energy = run(deck, {"dt": dt, "steps": steps}, device=device).history["energy_total"]
    # From E alone, the leapfrog's E^2 + B^2 never passes its first value; 1% too long a step
    # would multiply it by 1.7 a step.
    figure("Largest energy over the first", energy.max() / energy[0], at_most=1.0001)
    assert energy[-1] > 0.5 * energy[0]


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize("cells", [(32, 8), (16, 4, 4)], ids=["2d", "3d"])
def test_a_longer_step_is_refused_with_the_limit(run, stencil, kind, cells):
    limit = courant_limit(kind, stencil, len(cells))
    result = run(grid(cells) + SOLVERS[kind] + NOISE, {"dt": 1.001 * limit}, status=2)
    numbers = np.array(re.findall(r"\d\.\d+", result.stderr), dtype=float)
    assert np.abs(numbers / limit - 1).min() < 1e-4
    assert not result.out.exists()


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize("cells", [(40, 6), (20, 5, 4)], ids=["2d", "3d"])
def test_every_mode_follows_the_dispersion_relation(run, stencil, device, figure, kind, cells):
    dt, steps = 0.15, 40
    output = f'output {{ fields = {{ every = {steps}, records = {{ "E" }} }} }}'
    deck = grid(cells) + SOLVERS[kind] + NOISE + output
    result = run(deck, {"dt": dt, "steps": steps}, device=device, precision="double")

    modes = np.meshgrid(*(np.fft.fftfreq(n) for n in cells[::-1]), indexing="ij")[::-1]
    modes += (0 * modes[0],) * (3 - len(cells))
    k = [np.sign(modes[0]) * k1_of(kind, stencil, np.abs(modes[0])) / SPACING[0]]
    k += [2 * np.sin(np.pi * modes[axis]) / SPACING[axis] for axis in (1, 2)]
    k = np.array(k)
    size = np.sqrt((k**2).sum(axis=0))

    def spectrum(step):
        return np.array(
            [
                np.fft.fftn(result.field(f"E{axis + 1}", step)) * np.exp(-1j * np.pi * modes[axis])
                for axis in range(3)
            ]
        )

    first = spectrum(0)
    static = k * (k * first).sum(axis=0) / np.where(size > 0, size, 1) ** 2
    omega = 2 / dt * np.arcsin(size * dt / 2)
    expected = static + (first - static) * np.cos(omega * steps * dt)
    error = np.abs(spectrum(steps) - expected).max() / np.abs(first).max()
    figure("Largest error of a mode", error, at_most=1e-11)
