"""The shock decks."""

import numpy as np
import pytest

from harness import DECKS

GAMMA = 20
PAIR_SHOCK, COLLISION = DECKS / "pair_shock.lua", DECKS / "shock.lua"


def compression_profile(result, step):
    """x1, and the pair density averaged over x2 in units of the inflow's."""
    density = result.field("electrons_density", step) + result.field("positrons_density", step)
    return result.coordinates("electrons_density", step)[0], density.mean(axis=0) / GAMMA


def front_position(result, step):
    """Where the compression has fallen to 2."""
    x1, compression = compression_profile(result, step)
    return (np.convolve(compression, np.ones(9) / 9, "same") > 2).sum() * (x1[1] - x1[0])


def upstream_spread(result):
    """The rms u2 of plasma that nothing from the wall can have reached."""
    electrons = result.particles("electrons")
    return electrons["u2"][electrons["x1"] > result.dump().time + 5].std()


@pytest.mark.nightly
def test_the_pair_shock_reaches_the_jump_conditions(run, best_device, figure):
    result = run(PAIR_SHOCK, device=best_device)
    late = result.steps[len(result.steps) // 2 :]
    fronts = [front_position(result, step) for step in late]
    x1, compression = compression_profile(result, None)
    downstream = compression[(x1 > 5) & (x1 < 0.6 * fronts[-1])].mean()
    jump = 3 + 2 / GAMMA
    figure(
        "Compression",
        downstream,
        expected=jump,
        rel=0.1,
        curve=(x1, compression),
        xlabel="x1",
        ylabel="compression",
    )
    speed = np.polyfit([result.dump(step).time for step in late], fronts, 1)[0]
    figure("Shock speed", speed, expected=np.sqrt(1 - GAMMA**-2) / (jump - 1), rel=0.1)
    figure("Upstream rms u2", upstream_spread(result), at_most=0.02)


def test_only_yee_heats_the_upstream_flow(run, figure):
    """The flow is injected with a spread of 0.01."""
    small = {"nx": 256, "ny": 8, "stop": 60}
    figure("Customized: rms u2", upstream_spread(run(PAIR_SHOCK, small)), at_most=0.02)
    figure("Yee: rms u2", upstream_spread(run(PAIR_SHOCK, small | {"yee": True})), at_least=0.5)


@pytest.mark.parametrize("yee", [False, True], ids=["customized", "smoothed-yee"])
def test_both_streams_of_the_collision_keep_coming(run, figure, yee):
    """They cross freely at first, so at the end each fills half the box and the middle half."""
    result = run(COLLISION, {"nx": 128, "ny": 4, "stop": 16, "yee": yee})
    counts = result.history["count_ions"]
    figure("Growth in ion count", counts[-1] / counts[0], expected=1.5, rel=0.01)
    x1, density = result.coordinates("ions_density")[0], result.field("ions_density").mean(axis=0)
    np.testing.assert_allclose(density[np.abs(x1) > 18], 1, rtol=1e-3)
    np.testing.assert_allclose(density[np.abs(x1) < 14], 2, rtol=1e-2)


def test_check_sizes_the_papers_collision(check):
    report = check(COLLISION, {"nx": 131072, "ny": 2048})
    assert report["particles"] == 131072 * 2048 * 4
    assert report["memory_bytes"] > 28 * report["particles"]
