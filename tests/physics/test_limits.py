"""Runs that cannot go on say so."""

import re

import pytest

from hot_plasma import HOT


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_field_that_overflows_stops_the_run(run, device, ranks):
    """On the first rank alone, a current that takes E past single precision in one step."""
    deck = """
    grid { cells = { 32, 2 }, spacing = 1000 }
    time { dt = 500, steps = 10 }
    solver { kind = "yee" }
    local function slab(x1) return x1 > 4000 and x1 < 9000 and 1e18 or 0 end
    species { name = "e", charge = 1e18, mass = 1e18, density = slab, per_cell = 1,
              drift = { 0, 0, 1e3 } }
    """
    result = run(deck, device=device, ranks=ranks, status=1)
    assert re.findall(r"not finite at step (\d+)", result.stderr) == ["1"]


def test_a_run_too_big_for_memory_is_refused_with_the_estimate(run, device):
    cells = 200000
    result = run(HOT, {"dims": 3, "nx": cells, "ny": cells, "nz": 2000}, device=device, status=2)
    gigabytes = float(re.search(r"([\d.e+]+) GB of memory", result.stderr)[1])
    assert gigabytes > 1e-9 * cells**2 * 2000 * 36
    assert not result.out.exists()
