"""Cold plasma against linear theory."""

import numpy as np
import pytest

from harness import lua_value


@pytest.mark.parametrize("kind", ["yee", "customized"])
@pytest.mark.parametrize("axis", [1, 2, 3])
def test_langmuir_frequency(run, device, figure, kind, axis):
    cells = [32 if n == axis else 1 for n in range(1, max(axis, 2) + 1)]
    deck = f"""
    grid {{ cells = {lua_value(cells)}, spacing = 0.2 }}
    time {{ dt = 0.05, steps = 160 }}
    solver {{ kind = "{kind}" }}
    local function ripple(...)
      local u = {{ 0, 0, 0 }}
      u[{axis}] = 1e-3 * math.sin(2 * math.pi * select({axis}, ...) / 6.4)
      return u[1], u[2], u[3]
    end
    species {{ name = "e", charge = -1, mass = 2, density = 8, per_cell = 2, drift = ripple }}
    output {{ history = 2 }}
    """
    history = run(deck, device=device).history
    time, energy = history["time"], history[f"energy_E{axis}"]
    trials = np.linspace(1.5, 2.5, 4001)
    shapes = np.sin(np.outer(trials, time)) ** 2
    omega = trials[np.argmax(shapes @ energy / np.linalg.norm(shapes, axis=1))]
    # The gather and the deposit each smooth the wave by the quadratic shape.
    half_phase = np.pi / 32
    theory = 2 * (np.sin(half_phase) / half_phase) ** 2.5
    figure(
        "Frequency",
        omega,
        expected=theory,
        rel=2e-3,
        curve=(time, energy),
        xlabel="t",
        ylabel="electric energy",
    )


@pytest.mark.parametrize("kind", ["yee", "customized"])
def test_two_stream_growth(run, device, figure, kind):
    """The box holds one wavelength of the fastest mode."""
    u = 0.5
    gamma = np.hypot(1, u)
    beam_frequency = gamma**-1.5
    length = 2 * np.pi * (u / gamma) / (np.sqrt(3) / 2 * beam_frequency)
    deck = f"""
    grid {{ cells = {{ 48, 1 }}, spacing = {length / 48} }}
    time {{ dt = {0.7 * length / 48}, stop = 24 }}
    solver {{ kind = "{kind}"{", bump = false, filter = false" * (kind == "customized")} }}
    for name, sign in pairs {{ right = 1, left = -1 }} do
      species {{ name = name, charge = -1, mass = 1, density = 1, per_cell = {{ 8, 1 }},
                 drift = function(x1)
                   return sign * ({u} + 1e-7 * math.sin(2 * math.pi * x1 / {length})), 0, 0
                 end }}
    end
    output {{ history = 8 }}
    """
    history = run(deck, device=device, precision="double").history
    time, energy = history["time"], history["energy_E1"]
    linear = time > 13
    rate = np.polyfit(time[linear], np.log(energy[linear]), 1)[0] / 2
    figure("Growth rate", rate, expected=beam_frequency / 2, rel=0.02)
