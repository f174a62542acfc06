"""Charge conservation through the tiled correction and filter."""

import numpy as np
import pytest

from comparisons import difference
from hot_plasma import HOT
from plasma_decks import SHAPES

BOUNDS = {"single": 1e-4, "double": 1e-11}


def long_line(dims, shape):
    cells = {"nx": 100, "ny": 3, "nz": 2}
    return {"dims": dims, **cells, "particles.shape": shape, "solver.tile": 24}


@pytest.mark.parametrize(
    "where", ["cpu", pytest.param("cuda", marks=pytest.mark.nightly, id="cuda")]
)
@pytest.mark.parametrize("precision", BOUNDS)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dims", [2, 3])
def test_gauss_holds_for_1000_steps(run, figure, where, precision, shape, dims):
    overrides = long_line(dims, shape) | {"time.steps": 1000, "output.history": 100}
    errors = run(HOT, overrides, device=where, precision=precision).history["gauss_error"]
    figure("Gauss error", errors.max(), at_most=BOUNDS[precision])


def test_the_written_fields_obey_gauss(run, stencil, device, figure):
    """The same law from the files, with NumPy's own divergence."""
    result = run(HOT, long_line(3, "quadratic"), device=device, precision="double")
    e1, e2, e3, rho = (result.field(name) for name in ("E1", "E2", "E3", "rho"))
    divergence = (e2 - np.roll(e2, 1, 1)) / 0.6 + (e3 - np.roll(e3, 1, 0)) / 0.7
    for n, c in enumerate(stencil(bump=(0.1, 0.3, 0.005))["coefficients"]):
        divergence += c * (np.roll(e1, -n, 2) - np.roll(e1, n + 1, 2)) / 0.5
    assert np.abs(rho).max() > 0.1
    figure("div E - rho", np.abs(divergence - rho).max(), at_most=1e-12)


@pytest.mark.parametrize("nx", [1, 2, 7, 96, 150])
def test_the_tile_changes_nothing(run, device, figure, nx):
    """Also on lines shorter than the filter's reach, and against the transform of a whole row."""
    box = {"nx": nx, "ny": 3}
    whole = run(HOT, box, device=device, precision="double")
    figure("Gauss error", whole.history["gauss_error"].max(), at_most=1e-13)
    for tile in (16, 64):
        tiled = run(HOT, box | {"solver.tile": tile}, device=device, precision="double")
        figure(f"Change with tiles of {tile}", difference(tiled, whole), at_most=1e-12)


@pytest.mark.parametrize(
    "solver",
    [
        {"solver.kind": "hybrid"},
        {"solver.kind": "high-order", "solver.filter": False},
        {"solver.kind": "yee", "solver.filter": False, "solver.smoothing.passes": [5, 2]},
    ],
    ids=["hybrid", "high-order", "smoothed-yee"],
)
def test_the_other_solvers_conserve_charge(run, device, figure, solver):
    history = run(HOT, solver, device=device, precision="double").history
    figure("Gauss error", history["gauss_error"].max(), at_most=1e-13)


@pytest.mark.parametrize("compensate", [False, True])
def test_smoothing_is_binomial(run, device, figure, compensate):
    """On the first step's current, and on a static field, which nothing else changes."""
    yee = {"solver.kind": "yee", "solver.filter": False, "time.steps": 1}
    smoothed = yee | {"solver.smoothing.passes": 3, "solver.smoothing.compensate": compensate}
    k2, k1 = np.meshgrid(np.fft.fftfreq(11), np.fft.fftfreq(45), indexing="ij")
    gain = 1
    for k in (k1, k2):
        gain = gain * np.cos(np.pi * k) ** 6 * (1 + 3 * compensate * np.sin(np.pi * k) ** 2)
    plain = run(HOT, yee, device=device, precision="double")
    result = run(HOT, smoothed, device=device, precision="double")
    expected = np.fft.ifft2(gain * np.fft.fft2(plain.field("J2"))).real
    figure("Current", np.abs(result.field("J2") - expected).max(), at_most=1e-13)

    deck = """
    grid { cells = { 45, 11 }, spacing = 1 }
    time { dt = 0.2, steps = 5 }
    solver { kind = "yee", smoothing = { passes = 3, fields_every = 2 } }
    fields { E = function(x1) return math.sin(x1 * x1), 0, 0 end }
    output { fields = { every = 5 } }
    """
    result = run(
        deck, {"solver.smoothing.compensate": compensate}, device=device, precision="double"
    )
    expected = np.fft.ifft2(gain**2 * np.fft.fft2(result.field("E1", 0))).real
    figure("Field", np.abs(result.field("E1") - expected).max(), at_most=1e-13)
