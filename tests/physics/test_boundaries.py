"""Open ends and walls."""

import itertools

import numpy as np
import pytest

from comparisons import assert_same_state, field_difference
from plasma_decks import SOLVERS, field_energy, frame, plasma


def pulse_deck(solver, dims, axis, oblique, wavelength=12):
    """A standing packet, which leaves through both ends of `axis` in both polarisations. An oblique
    one is a single mode across a periodic axis, so it meets the ends at 45 degrees."""
    across = 1 if axis == 0 else 0
    third = 3 - axis - across
    length, width = (256, 20) if oblique else (128, 12)
    cells, ends = [1] * dims, ["periodic"] * dims
    cells[axis], ends[axis], cells[across] = length, "open", wavelength if oblique else 1
    steps = round(4 * length * (1.5 if oblique else 1.1))
    deck = frame(solver, cells, ends, steps)
    return f"""{deck}
        local function packet(...)
            local x, k = {{ ... }}, 2 * math.pi / {wavelength}
            local along, field = x[{axis + 1}] - {length / 2}, {{ 0, 0, 0 }}
            field[{third + 1}] = math.exp(-0.5 * (along / {width}) ^ 2)
                * math.sin(k * along + {int(oblique)} * k * x[{across + 1}])
            return table.unpack(field)
        end
        fields {{ E = packet, B = packet }}
    """


def pulse_cases():
    """The solvers differ only along x1, so most cases of the other axes can wait for the night."""
    for solver, axis, oblique in itertools.product(SOLVERS, range(3), (False, True)):
        quick = axis == 0 or (solver == "yee" and not (axis == 2 and oblique))
        name = f"{solver}-x{axis + 1}-{'45-degrees' if oblique else 'head-on'}"
        yield pytest.param(
            solver, axis, oblique, id=name, marks=[] if quick else pytest.mark.nightly
        )


@pytest.mark.parametrize(("solver", "axis", "oblique"), list(pulse_cases()))
def test_a_pulse_leaves(run, figure, solver, axis, oblique):
    history = run(pulse_deck(solver, max(2, axis + 1), axis, oblique)).history
    left = field_energy(history) / field_energy(history)[0]
    curve = (history["time"], left)
    limit = 1e-3 if oblique else 1e-5
    figure(
        "Energy reflected",
        left[-1],
        at_most=limit,
        curve=curve,
        xlabel="t",
        ylabel="share of the energy left",
        log=True,
    )


def test_a_short_wave_leaves_along_x1(run, device, figure):
    energy = field_energy(run(pulse_deck("customized", 2, 0, False, 6), device=device).history)
    figure("Energy reflected", energy[-1] / energy[0], at_most=1e-5)


def test_a_wall_sends_a_pulse_back_inverted(run, figure):
    deck = frame("customized", [128, 1], [("open", "reflecting")], 512)
    deck += """
        local function pulse(x1) return math.exp(-((x1 - 64) / 8) ^ 2) end
        fields { E = function(x1) return 0, pulse(x1), 0 end,
                 B = function(x1) return 0, 0, pulse(x1) end }
        output { fields = { every = 512, records = { "E" } } }
    """
    result = run(deck)
    figure("Error in E2", np.abs(result.field("E2") + result.field("E2", 0)).max(), at_most=0.005)


NOISE = """
    local function noise(phase)
        return function(x1, x2, x3)
            local function draw(n)
                local angle = 12.9898 * x1 + 78.233 * x2 + 37.719 * x3 + phase + n
                return math.sin(angle) * 43758.5 % 2 - 1
            end
            return draw(1), draw(2), draw(3)
        end
    end
    fields { E = noise(0), B = noise(10) }
    output { history = 50 }
"""
ENDS = {"mixed": ("reflecting", "open")}
PAIRS = [("open", "open"), ("open", "reflecting"), ("open", "periodic"), ("periodic", "open")]
WALLED_PAIRS = [("reflecting", "reflecting"), ("mixed", "mixed")]
NOISE_CASES = [
    (solver, *pair)
    for solver in SOLVERS
    for pair in PAIRS + (WALLED_PAIRS if solver != "hybrid" else [])
]


def noise_growth(run, solver, cells, ends, steps):
    """The last half's mean energy over the quarter before, and the largest over the first."""
    dt = 0.4 if len(cells) == 3 else 0.5
    thin = {"boundaries.layer": 8} if "open" in str(ends) else {}
    energy = field_energy(run(frame(solver, cells, ends, steps, dt) + NOISE, thin).history)
    half = len(energy) // 2
    return energy[half:].mean() / energy[half // 2 : half].mean(), energy.max() / energy[0]


@pytest.mark.nightly
@pytest.mark.parametrize(("solver", "x1", "x2"), NOISE_CASES)
def test_noise_does_not_grow_in_1e5_steps(run, figure, solver, x1, x2):
    late, peak = noise_growth(run, solver, [8, 3], [ENDS.get(x1, x1), ENDS.get(x2, x2)], 100_000)
    figure("Energy in the last half over the quarter before", late, at_most=1.01)
    figure("Largest energy over the first", peak, at_most=1.3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("dims", [2, 3])
def test_noise_does_not_grow(run, figure, solver, dims):
    ends = ["open", ENDS["mixed"], "reflecting"][:dims]
    late, peak = noise_growth(run, solver, [16, 6, 3][:dims], ends, 4000 if dims == 2 else 1000)
    figure("Energy in the last half over the quarter before", late, at_most=1.01)
    figure("Largest energy over the first", peak, at_most=1.3)


@pytest.mark.parametrize("dims", [2, 3])
@pytest.mark.parametrize("solver", ["yee", "high-order", "customized"])
def test_a_closed_box_keeps_charge_particles_and_energy(run, figure, solver, dims):
    deck = frame(solver, [24, 12] if dims == 2 else [12, 4, 4], ["reflecting"] * dims, 1000)
    deck += plasma([4, 4] if dims == 2 else [2, 2, 2], "density = 0.05, thermal = 0.3")
    history = run(deck, precision="double").history
    figure("Gauss error", history["gauss_error"].max(), at_most=1e-11)
    energy = history["energy_total"]
    figure("Energy drift", np.abs(energy / energy[0] - 1).max(), at_most=1e-3)
    for name in ("count_electrons", "count_ions"):
        assert np.all(history[name] == history[name][0])


def gauss_residual(result, coefficients):
    """div E - rho on the nodes of a 2D box, periodic in x2, whose stencil lies inside it."""
    e1, e2, pairs = result.field("E1"), result.field("E2"), len(coefficients)
    divergence = e2 - np.roll(e2, 1, axis=0)
    for pair, c in enumerate(coefficients):
        divergence += c * (np.roll(e1, -pair, axis=1) - np.roll(e1, pair + 1, axis=1))
    return np.abs(divergence - result.field("rho"))[:, pairs:-pairs].max(axis=0)


@pytest.mark.parametrize("solver", ["yee", "customized"])
def test_gauss_law_holds_away_from_open_ends(run, stencil, figure, solver):
    deck = frame(solver, [256, 8], ["open", "periodic"], 400)
    deck += plasma([2, 2], "density = 1, thermal = 0.3, drift = { 0.5, 0, 0 }")
    deck += 'output { fields = { every = 400, records = { "E", "rho" } } }'
    result = run(deck, precision="double")
    assert result.history["count_ions"][-1] < 0.9 * result.history["count_ions"][0]
    coefficients = [1] if solver == "yee" else stencil(16, (0.1, 0.35, 0.01))["coefficients"]
    residual = gauss_residual(result, coefficients)
    beyond_reach = residual if solver == "yee" else residual[64:-64]
    figure("Gauss error beyond the filter's reach", beyond_reach.max(), at_most=1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_uniform_field_survives_open_ends(run, figure, solver):
    deck = frame(solver, [8, 4, 3], ["open"] * 3, 40)
    deck += """fields { E = { 0.1, -0.2, 0.3 }, B = { 0.4, 0.5, -0.6 } }
               output { fields = { every = 40, records = { "E", "B" } } }"""
    result = run(deck, {"boundaries.layer": 4}, precision="double")
    figure("Largest change", field_difference(result.dump(), result.dump(0)), at_most=1e-13)


@pytest.mark.parametrize("dims", [2, 3])
def test_ends_give_one_answer_on_any_device_layout_and_restart(run, device, dims):
    ends = ["open", ("reflecting", "open"), "reflecting"][:dims]
    deck = frame("customized", [20, 6, 4][:dims], ends, 16)
    deck += plasma([1] * dims, "density = 0.2, thermal = 0.3, drift = { 0.4, 0, 0 }, inflow = true")
    deck += """fields { B = { 0.1, 0, 0.2 } }
               checkpoint { every = 8 }
               output { fields = { every = 16, records = { "E", "B" } },
                        particles = { every = 16 } }"""
    thin = {"boundaries.layer": 4}
    reference = run(deck, thin, precision="double")
    options = {"device": device, "precision": "double"}
    run(deck, thin | {"time.steps": 8, "parallel.ranks": [2, 2, 1][:dims]}, ranks=4, **options)
    assert_same_state(run(deck, thin, restart=True, **options), reference)
