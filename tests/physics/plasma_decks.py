"""Deck pieces and comparisons shared by the tests of ends, inflow and the window."""

import numpy as np

SOLVERS = {
    "yee": 'kind = "yee"',
    "high-order": 'kind = "high-order"',
    "customized": 'kind = "customized", bump = { 0.1, 0.35, 0.01 }, filter = { 0.275, 0.3 }',
    "hybrid": 'kind = "hybrid", bump = { 0.1, 0.35, 0.01 }, filter = { 0.275, 0.3 }',
}
FIELDS = ["E1", "E2", "E3", "B1", "B2", "B3"]


def lua(values):
    return "{ " + ", ".join(f'"{v}"' if isinstance(v, str) else str(v) for v in values) + " }"


def frame(solver, cells, ends, steps, dt=0.25):
    """A box of unit cells. `ends` has one entry per axis: a name or a pair of them."""
    sides = (lua([end, end] if isinstance(end, str) else end) for end in ends)
    return f"""
        grid {{ cells = {lua(cells)}, spacing = {lua([1] * len(cells))} }}
        time {{ dt = {dt}, steps = {steps} }}
        solver {{ {SOLVERS[solver]} }}
        boundaries {{ {", ".join(f"x{axis + 1} = {side}" for axis, side in enumerate(sides))} }}
    """


def field_energy(history):
    return sum(history[f"energy_{name}"] for name in FIELDS)


def plasma(per_cell, keys, ion_mass=4, ion_per_cell=None):
    """Electrons and ions that share the Lua `keys`."""
    kinds = (("electrons", -1, 1, per_cell), ("ions", 1, ion_mass, ion_per_cell or per_cell))
    return "".join(
        f"""species {{ name = "{name}", charge = {charge}, mass = {mass},
                       per_cell = {lua(counts)}, {keys} }}
        """
        for name, charge, mass, counts in kinds
    )


def assert_same_state(result, reference, species=("electrons", "ions")):
    for name in FIELDS:
        np.testing.assert_allclose(result.field(name), reference.field(name), rtol=0, atol=1e-10)
    for kind in species:
        found, expected = result.particles(kind), reference.particles(kind)
        assert len(np.unique(expected["id"])) == len(expected["id"]) > 0
        np.testing.assert_array_equal(found["id"], expected["id"])
        for name in expected:
            np.testing.assert_allclose(found[name], expected[name], rtol=1e-10, atol=1e-10)
