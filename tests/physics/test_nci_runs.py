"""Simulated drifting plasma against the NCI theory, and against the results of other codes."""

import numpy as np
import pytest
from scipy.optimize import newton

from harness import DECKS
from nci_cases import PAPER_FILTER, PLASMA

DRIFT = DECKS / "drift.lua"
QUIET_DRIFT = DRIFT.read_text().partition("output {")[0] + "output { history = 20 }"
FILTER_ONLY = {"kind": "high-order"} | PAPER_FILTER
YEE, HIGH_ORDER = {"solver.kind": "yee"}, {"solver.kind": "high-order"}
HYBRID = {"solver.kind": "hybrid", "solver.bump": False}


def dumps_every(steps, record="E"):
    return {"output.fields.every": steps, "output.fields.records": [record]}


def mode_history(result, name, numbers):
    """The times of the dumps, and the amplitude of the two waves with these mode numbers."""
    times = np.array([result.dump(step).time for step in result.steps])
    spectra = np.abs([np.fft.fft2(result.field(name, step)) for step in result.steps])
    return times, np.hypot(spectra[:, numbers[1], numbers[0]], spectra[:, -numbers[1], numbers[0]])


def check_rate(figure, name, history, expected, rel):
    """Fits the last two fifths of the run, by when the growing root has left the others behind."""
    times, amplitude = history
    late = times >= 0.6 * times[-1]
    rate = np.polyfit(times[late], np.log(amplitude[late]), 1)[0]
    theory = amplitude[-1] * np.exp(expected * (times - times[-1]))
    curve = (times[1:], {"run": amplitude[1:], "theory": theory[1:]})
    labels = {"xlabel": "t", "ylabel": "amplitude", "log": True}
    figure(name, rate, expected=expected, rel=rel, curve=curve, **labels)


def check_mode(run, nci, figure, deck, settings, cells, numbers, *, e_folds=8, **options):
    """Runs for as long as the predictor says that the mode takes. Gives the predicted rate."""
    settings = settings | {"nx": cells[0], "ny": cells[1]}
    predicted = nci(deck, settings, mode=np.divide(numbers, cells))
    rate = predicted["growth_rate"]
    every = round(e_folds / rate / predicted["dt"] / 20)
    result = run(deck, settings | {"time.steps": 20 * every} | dumps_every(every), **options)
    check_rate(figure, "Growth rate", mode_history(result, "E2", numbers), rate, 0.1)
    return rate


SECOND = {"gamma": 100, "strength": 0.05, "time.dt": 0.4, "particles.shape": "cubic"}
THIRD = {"gamma": 5, "strength": 0.01, "aspect": 2, "particles.shape": "linear", "direction": -1}
SMOOTHED = {"solver.smoothing.passes": 2, "solver.smoothing.compensate": True}

# Each in a small box that has a mode near the peak of the growth rate.
MODES = {
    "yee": (YEE, (16, 16), (6, 4)),
    "yee-cubic": (YEE | SECOND, (14, 15), (5, 3)),
    "yee-linear": (YEE | THIRD, (22, 24), (7, 11)),
    "yee-smoothed": (YEE | SMOOTHED, (15, 16), (4, 2)),
    "yee-smoothed-fields": (YEE | SMOOTHED | {"solver.smoothing.fields_every": 2}, (8, 13), (0, 2)),
    "high-order": (HIGH_ORDER, (15, 14), (7, 5)),
    "high-order-cubic": (HIGH_ORDER | SECOND, (41, 12), (20, 2)),
    "high-order-linear": (HIGH_ORDER | THIRD, (11, 10), (5, 2)),
    "high-order-dot": (HIGH_ORDER | PAPER_FILTER | SECOND, (21, 26), (4, 1)),
    "hybrid": (HYBRID, (9, 10), (4, 4)),
    "hybrid-cubic": (HYBRID | SECOND, (13, 21), (6, 4)),
    "hybrid-linear": (HYBRID | THIRD, (25, 7), (12, 2)),
    "hybrid-dot": (HYBRID | PAPER_FILTER | SECOND, (21, 26), (4, 1)),
}


@pytest.mark.parametrize("case", MODES)
def test_simulated_rates_match_the_predictor(run, nci, figure, case):
    """The theory is for a continuous plasma; one particle per cell along x1 couples its aliases."""
    settings, cells, numbers = MODES[case]
    along = {"along": 1 if "dot" in case else 4}
    check_mode(run, nci, figure, PLASMA, settings | along, cells, numbers, precision="double")


@pytest.mark.parametrize("u1", [19.975, -19.975])
@pytest.mark.parametrize(
    ("kind", "cells", "numbers", "reference"),
    [("yee", (128, 128), (47, 31), 0.1151), ("high-order", (256, 8), (119, 3), 0.0451)],
)
def test_the_fastest_modes_of_the_papers_plasma(
    run, nci, figure, kind, cells, numbers, reference, u1
):
    settings = {"kind": kind, "u1": u1}
    rate = check_mode(run, nci, figure, QUIET_DRIFT, settings, cells, numbers, e_folds=6)
    assert rate == pytest.approx(reference, rel=0.002)


def e2_energy(result, *times):
    """The box mean of E2^2 / 2, averaged over the 4% of the run before each time."""
    history, grid = result.history, result.summary["deck"]["grid"]
    energy = history["energy_E2"] / np.prod(grid["cells"]) / np.prod(grid["spacing"])
    before = [(history["time"] > t - 0.04 * times[-1]) & (history["time"] <= t) for t in times]
    return [energy[chosen].mean() for chosen in before]


def energy_curve(**results):
    lines = {name: result.history["energy_E2"][1:] for name, result in results.items()}
    times = next(iter(results.values())).history["time"][1:]
    return {"curve": (times, lines), "xlabel": "t", "ylabel": "E2 energy", "log": True}


# Its mode (4, 1) is the peak of the dot.
SMALL_BOX = {"nx": 20, "ny": 40, "stop": 2000, "u1": -19.975}


def check_bump(figure, filtered, bumped):
    curves = energy_curve(filter=filtered, bump=bumped)
    early, late = e2_energy(filtered, 250, 2000)
    figure("E2 energy growth, filter alone", late / early, at_least=30, **curves)
    early, late = e2_energy(bumped, 250, 2000)
    figure("E2 energy growth, filter and bump", late / early, at_most=2)
    figure("E2 energy, filter and bump", late, at_least=1.4e-8 / 3, at_most=1.4e-8 * 3)


@pytest.fixture(scope="module")
def customized(module_driftpic):
    return module_driftpic.run(QUIET_DRIFT, SMALL_BOX)


def test_the_dot_grows_under_the_filter_and_the_bump_removes_it(run, nci, customized, figure):
    filtered = run(QUIET_DRIFT, SMALL_BOX | FILTER_ONLY | dumps_every(400))
    assert filtered.summary["precision"] == "single"
    check_bump(figure, filtered, customized)
    predicted = nci(QUIET_DRIFT, FILTER_ONLY, mode=(4 / 20, 1 / 40))["growth_rate"]
    check_rate(figure, "Growth rate", mode_history(filtered, "E2", (4, 1)), predicted, 0.1)


@pytest.mark.nightly
def test_the_bump_removes_the_dot_in_a_larger_box_and_the_other_direction(run, best_device, figure):
    box = {"nx": 64, "ny": 128, "stop": 2000, "u1": 19.975}
    filtered = run(QUIET_DRIFT, box | FILTER_ONLY, device=best_device)
    check_bump(figure, filtered, run(QUIET_DRIFT, box, device=best_device))


@pytest.mark.nightly
@pytest.mark.parametrize(
    ("settings", "levels"),
    [({"kind": "yee"}, {200: 15.5}), ({"kind": "high-order"}, {200: 1.65e-3, 400: 6.4})],
)
def test_energy_levels_match_other_codes(run, best_device, figure, settings, levels):
    """The means of OSIRIS 1.0 and of an independent code, whose noise differs from ours."""
    box = {"nx": 256, "ny": 128, "stop": max(levels)}
    history = run(QUIET_DRIFT, box | settings, device=best_device).history
    for time, level in levels.items():
        energy = np.interp(time, history["time"], history["energy_E2"]) / (128 * 64)
        figure(f"E2 energy at t = {time}", energy, at_least=level / 3, at_most=level * 3)


def test_hybrid_and_customized_agree(run, customized, figure):
    hybrid = run(QUIET_DRIFT, SMALL_BOX | {"kind": "hybrid"})
    times = np.arange(250, 2001, 250)
    ratio = np.divide(e2_energy(hybrid, *times), e2_energy(customized, *times))
    curves = energy_curve(hybrid=hybrid, customized=customized)
    figure("Largest difference in E2 energy", np.abs(ratio - 1).max(), at_most=0.1, **curves)
    early, late = e2_energy(hybrid, 250, 2000)
    figure("E2 energy growth, hybrid", late / early, at_most=2)


def check_quiet(run, nci, figure, gamma, strength, aspect, cells):
    """Where a small box can, it has a mode in the dot that was tuned away."""
    plasma = {"gamma": gamma, "strength": strength, "aspect": aspect, "particles.shape": "cubic"}
    tuned = nci(PLASMA, plasma | {"time.dt": "auto"})
    unbumped = {"time.dt": tuned["dt"], "solver.filter": tuned["filter"], "solver.bump": False}
    dot = nci(PLASMA, plasma | unbumped)["dot"]
    for axis, k in (("nx", dot["k1"]), ("ny", dot["k2"])):
        plasma[axis] = round(np.ceil(k * cells) / k) if k > 1 / 64 else cells
    # Electric and magnetic forces cancel to 1 / gamma^2, which single precision loses at 1000.
    precision = "double" if gamma > 100 else "single"
    result = run(PLASMA, plasma | {"time.dt": "auto"} | dumps_every(250), precision=precision)
    assert result.summary["steps"] == 10000

    # At k1 = 0 thermal motion separates charge for a time gamma^1.5 / omega_p. That is physics, and
    # outlasts the run if gamma is large.
    waves = [np.var(result.field("E2", step), axis=1).mean() for step in result.steps]
    growth = np.mean(waves[-3:]) / np.mean(waves[2:5])
    figure("E2 energy growth at k1 > 0", growth, at_most=3, **energy_curve(auto=result))
    if gamma <= 100:
        end = result.history["time"][-1]
        early, late = e2_energy(result, end / 10, end)
        figure("E2 energy growth", late / early, at_most=3)


def test_tuned_plasma_stays_quiet(run, nci, figure):
    check_quiet(run, nci, figure, 100, 0.05, 1, cells=16)


@pytest.mark.nightly
@pytest.mark.parametrize(
    "plasma",
    [
        (3, 0.002, 1),
        (3, 0.05, 1),
        (3, 0.05, 8),
        (6, 0.002, 1),
        (8, 0.05, 2),
        (20, 0.01, 4),
        (1000, 0.05, 1),
        (1000, 0.05, 8),
    ],
    ids=str,
)
def test_tuned_plasmas_stay_quiet(run, nci, figure, plasma):
    check_quiet(run, nci, figure, *plasma, cells=16)


@pytest.mark.nightly
def test_thin_fast_plasma_stays_quiet(run, figure):
    """Here thermal motion would separate charge freely at every k, for the whole run, and E2 would
    grow as t with any solver. So the plasma is cold, and a point of B3 seeds every mode instead."""
    seed = "fields { B = function(x1, x2) return 0, 0, x1 < 1 and x2 < 8 and 1e-6 or 0 end }"
    deck = PLASMA.replace("thermal = 1e-4", "thermal = 0") + seed
    plasma = {"gamma": 1000, "strength": 0.002, "aspect": 8, "nx": 18, "ny": 16}
    settings = plasma | {"time.dt": "auto", "particles.shape": "cubic"}
    result = run(deck, settings, precision="double")
    end = result.history["time"][-1]
    early, late = e2_energy(result, end / 10, end)
    figure("E2 energy growth", late / early, at_most=3, **energy_curve(auto=result))


COUNTER_STREAMS = """
local gamma, cells = param("gamma", 5), { 64, 16 }
local k1, k2 = 2 * math.pi * param("m1", 0) / cells[1], 2 * math.pi / cells[2]
grid { cells = cells, spacing = { 1, 1 } }
time { dt = "auto", steps = 1 }
for _, way in ipairs { -1, 1 } do
  species { name = way < 0 and "left" or "right", charge = -1, mass = 1, density = 0.02 * gamma,
            per_cell = { 1, 2 }, drift = { way * math.sqrt(gamma ^ 2 - 1), 0, 0 } }
end
fields { B = function(x1, x2) return 0, 0, 1e-10 * math.cos(k1 * x1 + k2 * x2) end }
"""


def cold_two_stream_rate(k1, k2, gamma, density):
    """From the dielectric tensor of two equal and opposite cold streams."""
    v, strength = np.sqrt(1 - 1 / gamma**2), density / gamma

    def determinant(w):
        shifted = np.array([w - k1 * v, w + k1 * v])
        e11 = w**2 - k2**2 - strength * np.sum((w**2 / gamma**2 + k2**2 * v**2) / shifted**2)
        e22 = w**2 - k1**2 - 2 * strength
        e12 = k1 * k2 - strength * np.sum(k2 * np.array([v, -v]) / shifted)
        return e11 * e22 - e12**2

    return abs(newton(determinant, 1j * np.sqrt(strength)).imag)


@pytest.mark.parametrize(("gamma", "m1"), [(3, 0), (20, 0), (200, 0), (20, 1)])
def test_tuning_keeps_the_filamentation_rate(run, check, figure, gamma, m1):
    """With m1 = 1 the filaments are oblique, and so feel the x1 derivative."""
    settings = {"gamma": gamma, "m1": m1}
    tuned = check(COUNTER_STREAMS, settings)
    assert tuned["filter"] is not None
    theory = cold_two_stream_rate(2 * np.pi * m1 / 64, 2 * np.pi / 16, gamma, 0.02 * gamma)
    every = round(12 / theory / tuned["dt"] / 20)
    settings |= {"time.steps": 20 * every} | dumps_every(every, "B")
    result = run(COUNTER_STREAMS, settings, precision="double")
    check_rate(figure, "Filamentation rate", mode_history(result, "B3", (m1, 1)), theory, 0.05)
