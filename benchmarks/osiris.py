"""Times an OSIRIS build that the user already has, on the same run as a driftpic report."""

import math
import shlex
import sys
import tempfile
from pathlib import Path

from program import Report, call

Section = tuple[str, dict[str, object]]


def find_program(build: Path, dims: int) -> Path:
    name = f"osiris-{dims}D.e"
    for path in (build / name, build / "bin" / name):
        if path.exists():
            return path.resolve()
    sys.exit(f"there is no {name} in {build} or {build / 'bin'}")


def solver_sections(report: Report) -> list[Section]:
    if report["deck"]["solver"]["kind"] == "yee":
        return [("el_mag_fld", {}), ("emf_bound", {})]
    # OSIRIS counts the filter's band in units of the Nyquist wave number.
    lower, upper = (2 * edge for edge in report["filter"])
    stencil = {"type": "bump", "solver_ord": 16, "n_coef": 16, "n_damp_cell": 10}
    bump = dict(zip(("kl", "ku", "dk"), report["bump"], strict=True))
    current = {"filter_limit": lower, "filter_width": upper - lower}
    current |= {"filter_current": True, "correct_current": True}
    return [
        ("el_mag_fld", {"solver": "custom"}),
        ("emf_bound", {}),
        ("emf_solver", {**stencil, **bump, **current}),
    ]


def sections(report: Report, ranks: int) -> list[Section]:
    deck, dt = report["deck"], report["dt"]
    cells = deck["grid"]["cells"]
    dims = len(cells)
    size = [count * step for count, step in zip(cells, deck["grid"]["spacing"], strict=True)]
    found: list[Section] = [
        ("simulation", {}),
        ("node_conf", {"node_number": [ranks, 1, 1][:dims], "if_periodic": [True] * dims}),
        ("grid", {"nx_p": cells}),
        ("time_step", {"dt": dt, "ndump": 0}),
        ("space", {"xmin": [0.0] * dims, "xmax": size}),
        ("time", {"tmin": 0.0, "tmax": dt * (report["steps"] - 0.5)}),
        *solver_sections(report),
        ("diag_emf", {}),
        (
            "particles",
            {"interpolation": deck["particles"]["shape"], "num_species": len(deck["species"])},
        ),
    ]
    for species in deck["species"]:
        room = int(1.5 * math.prod(cells) * math.prod(species["per_cell"]))
        kind = {"name": species["name"], "rqm": species["mass"] / species["charge"]}
        found += [
            ("species", {**kind, "num_par_max": room, "num_par_x": species["per_cell"]}),
            ("udist", {"uth": species["thermal"], "ufl": species["drift"]}),
            ("profile", {"density": species["density"]}),
            ("spe_bound", {}),
            ("diag_species", {}),
        ]
    return found


def fortran(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(fortran, value))
    if isinstance(value, bool):
        return ".true." if value else ".false."
    return f'"{value}"' if isinstance(value, str) else str(value)


def input_text(report: Report, ranks: int) -> str:
    lines = []
    for title, keys in sections(report, ranks):
        lines += [title, "{"]
        for key, value in keys.items():
            extent = f"(1:{len(value)})" if isinstance(value, list) else ""
            lines.append(f"  {key}{extent} = {fortran(value)},")
        lines.append("}")
    return "\n".join(lines) + "\n"


def ns_per_particle_step(build: Path, report: Report, ranks: int, launcher: str) -> float:
    program = find_program(build, len(report["deck"]["grid"]["cells"]))
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=".") as scratch:
        directory = Path(scratch)
        (directory / "os-stdin").write_text(input_text(report, ranks))
        call([*shlex.split(launcher), ranks, program], {"OMP_NUM_THREADS": "1"}, directory)
        for path in sorted(directory.glob("TIMINGS/*")):
            for words in map(str.split, path.read_text().splitlines()):
                if words[:1] == ["loop"]:
                    return float(1e9 * float(words[1]) / report["particle_steps"])
    sys.exit(f"{program} left no loop time under TIMINGS")
