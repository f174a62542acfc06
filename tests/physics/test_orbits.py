"""Test particles, too light to make fields, against the exact orbits."""

import numpy as np
import pytest

from plasma_decks import PUSHERS

TEST_PARTICLES = """
grid { cells = param("dims", 2) == 3 and { 4, 4, 4 } or { 4, 4 }, spacing = 1 }
time { dt = 0.05, steps = 200 }
solver { kind = "yee" }
species { name = "e", charge = -1, mass = 2, density = 1e-20, per_cell = 1, drift = { 1, 0, 0 } }
fields { B = { 0, 0, 1 } }
output { history = 200, particles = { every = 200 } }
"""


def moved(result, axis, box=4):
    change = result.particles("e")[axis] - result.particles("e", 0)[axis]
    return (change + box / 2) % box - box / 2


@pytest.mark.parametrize("pusher", PUSHERS)
@pytest.mark.parametrize(("dims", "along"), [(2, 2), (3, 0), (3, 1)])
def test_gyration(run, device, figure, pusher, dims, along):
    first, second = (along + 1) % 3, (along + 2) % 3
    u, b, dt, time = 2.0, 3.0, 0.05, 10.0
    overrides = {
        "dims": dims,
        "particles.pusher": pusher,
        "species.e.drift": (u * np.eye(3)[first]).tolist(),
        "fields.B": (b * np.eye(3)[along]).tolist(),
    }
    result = run(TEST_PARTICLES, overrides, device=device, precision="double")
    final = result.particles("e")
    momentum = final[f"u{first + 1}"] + 1j * final[f"u{second + 1}"]
    omega, radius = b / 2 / np.hypot(1, u), 2 * u / b
    figure("Change of |u|", np.abs(np.abs(momentum) / u - 1).max(), at_most=1e-12)
    # A second-order pusher lags by (omega dt)^2 / 12 of the phase.
    lag = np.abs(np.angle(momentum * np.exp(-1j * omega * time))).max()
    figure("Phase error", lag, at_most=1.1 * omega * time * (omega * dt) ** 2 / 12)
    # The loaded momentum is that of t = -dt/2.
    chord = -1j * radius * np.exp(0.5j * omega * dt) * (np.exp(1j * omega * time) - 1)
    error = moved(result, f"x{first + 1}") + 1j * moved(result, f"x{second + 1}") - chord
    figure("Position error over the radius", np.abs(error).max() / radius, at_most=2e-3)


@pytest.mark.parametrize("pusher", PUSHERS)
def test_e_cross_b_drift(run, device, figure, pusher):
    """From rest, a particle is at rest again after each turn, having moved at E/B."""
    speed, b, steps = 0.6, 4.0, 400
    period = 2 * np.pi * 2 / b * (1 - speed**2) ** -1.5
    overrides = {
        "particles.pusher": pusher,
        "species.e.drift": [0, 0, 0],
        "fields.E": [0, speed * b, 0],
        "fields.B": [0, 0, b],
        "time.dt": period / steps,
        "time.steps": steps,
    }
    result = run(TEST_PARTICLES, overrides, device=device, precision="double")
    figure("Drift speed", (moved(result, "x1").mean() + 4) / period, expected=speed, rel=1e-3)
    assert np.abs(moved(result, "x2")).max() < 1e-3


@pytest.mark.parametrize("pusher", ["vay", "higuera-cary"])
def test_balanced_forces_leave_a_fast_particle_alone(run, device, figure, pusher):
    u = 20.0
    overrides = {
        "particles.pusher": pusher,
        "species.e.drift": [u, 0, 0],
        "fields.E": [0, 5 * u / np.hypot(1, u), 0],
        "fields.B": [0, 0, 5],
    }
    final = run(TEST_PARTICLES, overrides, device=device, precision="double").particles("e")
    figure("Transverse momentum", np.abs(final["u2"]).max(), at_most=1e-11)


def test_a_slow_particle_far_from_the_origin_deposits_its_current(run, device, figure):
    """It moves 4e-4 cells a step, where one float for the position would resolve 8e-3."""
    deck = """
    grid { cells = { 130050, 1 }, spacing = 1 }
    time { dt = 0.4, steps = 1 }
    solver { kind = "yee" }
    species { name = "e", charge = -1, mass = 1, per_cell = { 3, 1 }, drift = { 1e-3, 0, 0 },
              density = function(x1) return x1 > 130000 and x1 < 130000.3 and 3 or 0 end }
    output { fields = { every = 1, records = { "J" } } }
    """
    current = run(deck, device=device, precision="single").field("J1", 1)[0]
    # A quadratic particle's current is its linear shape on the half nodes, at mid-step.
    x = 1 / 6 + 2e-4
    expected = np.zeros_like(current)
    expected[129999:130001] = -1e-3 * np.array([0.5 - x, 0.5 + x])
    figure("Error of the current", np.abs(current - expected).max() / 1e-3, at_most=5e-4)
