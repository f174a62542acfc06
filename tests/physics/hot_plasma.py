"""A deck in which particles cross cells, tiles and corners in every direction; and comparisons."""

import numpy as np

HOT = """
local three = param("dims", 2) == 3
local nx, ny, nz = param("nx", 45), param("ny", 11), param("nz", 7)
grid { cells = three and { nx, ny, nz } or { nx, ny }, spacing = { 0.5, 0.6, three and 0.7 or nil } }
time { dt = 0.2, steps = 12 }
solver { bump = { 0.1, 0.3, 0.005 }, filter = { 0.275, 0.3 } }
species { name = "e", charge = -1, mass = 1, density = 1, per_cell = 1, drift = { 2, 0.5, -0.3 },
          thermal = 1 }
species { name = "i", charge = 2, mass = 10, density = 0.5, per_cell = 1, drift = { 2, 0.5, -0.3 },
          thermal = 0.7 }
output { history = 4, fields = { every = 10000, records = { "E", "B", "J", "rho", "density" } },
         particles = { every = 10000 } }
"""  # noqa: E501


def difference(result, reference):
    """The largest difference between two runs' last dumps and histories, each record over its
    largest value. The particle ids must be the same."""
    ours, theirs = result.dump(), reference.dump()
    records = {}
    for name in theirs.fields:
        # rho and J are one four-vector; alone, rho on a wall would be round-off over round-off.
        record = "J" if name == "rho" else name.rstrip("123")
        records.setdefault(record, []).append((ours.field(name), theirs.field(name)))
    for species in theirs.species:
        mine, other = ours.particles(species), theirs.particles(species)
        assert np.array_equal(mine.pop("id"), other.pop("id")), f"other {species} particles"
        for name in other:
            records.setdefault(species + name[0], []).append((mine[name], other[name]))
    for name in reference.history.keys() - {"gauss_error"}:
        pair = (result.history[name], reference.history[name])
        records.setdefault(name.partition("_")[0], []).append(pair)
    return max(
        max(np.abs(a - b).max(initial=0) for a, b in pairs)
        / max(np.abs(b).max(initial=1e-300) for _, b in pairs)
        for pairs in records.values()
    )
