"""What the tests of output and restarts share: a deck, comparisons and file faults."""

import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from harness import cmake_setting

# Hot, drifting and charged, so that every array matters and particles cross every seam.
PLASMA = """
local ripple = param("ripple", 0.1)
grid { cells = { param("nx", 24), 12 }, spacing = { 0.5, 0.4 }, origin = { -3, 1 } }
time { dt = 0.125, steps = 12 }
solver { bump = { 0.1, 0.3, 0.005 }, filter = { 0.275, 0.3 } }
species { name = "electrons", charge = -1, mass = 1, density = param("n", 2), per_cell = { 2, 1 },
          drift = { 3, 0, 0 }, thermal = 0.5 }
species { name = "ions", charge = 2, mass = 20, per_cell = { 1, 1 }, thermal = 0.1,
          density = function(x1, x2) return 0.8 + ripple * math.sin(x1 + x2) end }
output { history = 3, fields = { every = 6, records = { "E", "B", "J", "rho", "density" } },
         particles = { every = 6 } }
"""
CHECKPOINTED = PLASMA + "checkpoint { every = 4 }\n"


def contents(directory):
    """Every file below a directory, by relative name."""
    paths = sorted(path for path in directory.rglob("*") if path.is_file())
    return {str(path.relative_to(directory)): path.read_bytes() for path in paths}


def checkpoints(result):
    return sorted(path.name for path in (result.out / "checkpoints").iterdir())


def difference(one, other):
    """The largest relative difference between two runs' histories and dumps. They must hold the
    same steps, files, records and particles."""
    names = [sorted(path.name for path in run.out.glob("openpmd/*")) for run in (one, other)]
    assert names[0] == names[1]
    assert list(one.history) == list(other.history)
    assert one.history["step"].tolist() == other.history["step"].tolist()
    pairs = [(one.history[key], other.history[key]) for key in one.history if key != "gauss_error"]
    for step in one.steps:
        a, b = one.dump(step), other.dump(step)
        assert (a.fields, a.species, a.time) == (b.fields, b.species, b.time)
        for name in a.fields:
            pairs.append((a.field(name), b.field(name)))
            pairs.append((a.coordinates(name)[0], b.coordinates(name)[0]))
        for species in a.species:
            first, second = a.particles(species), b.particles(species)
            assert np.array_equal(first.pop("id"), second.pop("id"))
            pairs += [(first[key], second[key]) for key in first]
    floor = 0.1  # rho starts as nothing but round-off
    errors = [np.abs(a - b).max(initial=0) / np.abs(a).max(initial=floor) for a, b in pairs]
    return float(np.max(errors))


@cache
def _fault_library():
    directory = tempfile.TemporaryDirectory(prefix="faults")  # lives as long as the cache
    library = Path(directory.name) / "faults.so"
    source = Path(__file__).with_name("faults.c")
    compiler = cmake_setting("CMAKE_C_COMPILER") or "cc"
    flags = ["-shared", "-fPIC", "-D_GNU_SOURCE"]
    subprocess.run([compiler, *flags, "-o", library, source, "-ldl"], check=True)
    return directory, library


def fault(path, at=1, *, signal=None, rank=None):
    """The environment in which operation number `at` on files matching `path` raises a signal, or
    else finds the disk full."""
    environment = {
        "LD_PRELOAD": _fault_library()[1],
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        "FAULT_PATH": path,
        "FAULT_AT": at,
        "FAULT_SIGNAL": signal and int(signal),
        "FAULT_RANK": rank,
    }
    return {name: value for name, value in environment.items() if value is not None}
