"""Which panels each kind of input gets, and how they are laid out."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftpic_plot import panels
from driftpic_plot.output import Array, Dump, Plane, list_dumps, read_history

Panel = Callable[[Axes], None]

LIGHT_SPEED = 299792458.0
# Fixed margins, in inches: matplotlib's automatic layout would take most of the time.
AXES_INCHES = (3.2, 2.5)
LEFT, RIGHT, BELOW, ABOVE, HEADING = 0.85, 1.0, 0.55, 0.35, 0.65
MOST_SPECIES = 3
MOST_DUMPS_BACK = 100
SI_PREFIXES = ((1e-18, "a"), (1e-15, "f"), (1e-12, "p"), (1e-9, "n"), (1e-6, "µ"), (1e-3, "m"))


class NothingToDraw(Exception):
    """The input is not something that can be drawn; the message says why."""


@dataclass
class Page:
    title: str
    subtitle: str
    panels: list[Panel]

    def draw(self) -> Figure:
        matplotlib.rcParams.update(panels.STYLE)
        count = len(self.panels)
        columns = 2 if count == 4 else min(count, 3)
        rows = math.ceil(count / columns)
        across, up = (inches * (1.7 if count == 1 else 1) for inches in AXES_INCHES)
        pitch_across, pitch_up = LEFT + across + RIGHT, BELOW + up + ABOVE
        width, height = pitch_across * columns, pitch_up * rows + HEADING
        figure = Figure(figsize=(width, height))
        indent = 0.2 / width
        figure.text(indent, 1 - 0.32 / height, self.title, size=14, weight="bold", parse_math=False)
        figure.text(indent, 1 - 0.56 / height, self.subtitle, size=9.5, color="0.35")
        for index, panel in enumerate(self.panels):
            row, column = divmod(index, columns)
            left, bottom = LEFT + column * pitch_across, BELOW + (rows - 1 - row) * pitch_up
            panel(figure.add_axes((left / width, bottom / height, across / width, up / height)))
        return figure


def with_prefix(value: float, unit: str) -> str:
    for scale, prefix in SI_PREFIXES:
        if scale <= value < 1000 * scale:
            return f"{value / scale:.3g} {prefix}{unit}"
    return f"{value:.3g} {unit}"


def is_lab_snapshot(dump: Dump) -> bool:
    return dump.path.resolve().parent.name == "lab"


def describe_dump(dump: Dump) -> str:
    which = "lab-frame snapshot" if is_lab_snapshot(dump) else "step"
    return (
        f"{which} {dump.step}, t = {dump.time:.6g}/ω₀  ·  "
        f"1/ω₀ = {with_prefix(dump.time_unit_si, 's')}, "
        f"c/ω₀ = {with_prefix(LIGHT_SPEED * dump.time_unit_si, 'm')}"
    )


def describe_run(directory: Path) -> list[str]:
    """What run.json says of the run, if it has got as far as writing that."""
    try:
        summary = json.loads((directory / "run.json").read_text(encoding="utf-8"))
        return [
            f"{summary['steps']} steps on {summary['device']}, {summary['precision']} precision"
        ]
    except (OSError, ValueError, KeyError):
        return []


def pick_fields(planes: dict[str, Plane]) -> list[str]:
    """The strongest transverse component first, then E1 and the strongest of another record."""
    strength = {name: float(np.abs(plane.values).max(initial=0)) for name, plane in planes.items()}

    def strongest(*names: str) -> list[str]:
        present = [name for name in names if strength.get(name, 0) != 0]
        return sorted(present, key=lambda name: -strength[name])[:1]

    picked = strongest("E2", "E3") + strongest("E1") + strongest("B3", "B2", "B1")
    return (picked + strongest("J1", "J2", "J3"))[:3] or list(planes)[:1]


def dump_panels(dump: Dump, particles: Dump) -> list[Panel]:
    """Fields, a spectrum and densities from one dump, then phase space from the other."""
    vectors = {name: dump.plane(name) for name in dump.fields if name[-1].isdigit()}
    fields = [vectors[name] for name in pick_fields(vectors)]
    densities = [name for name in dump.fields if name.endswith("_density")][:MOST_SPECIES]
    scalars = densities or [name for name in dump.fields if name == "rho"]
    species = particles.species[:MOST_SPECIES]

    shown: list[Panel] = [partial(panels.draw_field, plane) for plane in fields[:2]]
    shown += [partial(panels.draw_spectrum, plane) for plane in fields[:1]]
    shown += [partial(panels.draw_field, dump.plane(name)) for name in scalars]
    shown += [partial(panels.draw_phase_space, particles, name, "x1", "u1") for name in species]

    spare: list[Panel] = [partial(panels.draw_field, plane) for plane in fields[2:]]
    spare += [partial(panels.draw_phase_space, particles, name, "x2", "u2") for name in species]
    return shown + spare[: -len(shown) % 3]


def dump_page(dump: Dump) -> Page:
    shown = dump_panels(dump, dump)
    if not shown:
        raise NothingToDraw("holds neither fields nor particles")
    return Page(dump.path.name, describe_dump(dump), shown)


def pick_dump(directory: Path, step: int | None) -> Dump | None:
    """The dump asked for; else the last one, in the lab frame if there is no other."""
    dumps = (
        list_dumps(directory / "openpmd") or list_dumps(directory / "lab") or list_dumps(directory)
    )
    if step is None:
        return Dump(dumps[max(dumps)]) if dumps else None
    if step not in dumps:
        nearest = sorted(sorted(dumps, key=lambda number: abs(number - step))[:4])
        hint = f"the nearest are {', '.join(map(str, nearest))}" if dumps else "it has no dumps"
        raise NothingToDraw(f"no dump at step {step}; {hint}")
    return Dump(dumps[step])


def latest_with(last: Dump, holds: Callable[[Dump], bool]) -> Dump:
    """Fields and particles have their own intervals, so an unfinished run may end on just one."""
    paths = list(list_dumps(last.path.parent).values())[::-1][:MOST_DUMPS_BACK]
    return next((dump for dump in map(Dump, paths) if holds(dump)), last)


def run_page(directory: Path, step: int | None) -> Page:
    shown: list[Panel] = []
    notes = describe_run(directory)
    history = read_history(path) if (path := directory / "history.csv").exists() else {}
    if history and len(history["time"]):
        drawers = (panels.draw_field_energy, panels.draw_energy_balance, panels.draw_gauss_error)
        shown += [partial(drawer, history) for drawer in drawers]
    if dump := pick_dump(directory, step):
        fields = particles = dump
        if step is None:
            fields = latest_with(dump, lambda each: bool(each.fields))
            particles = latest_with(dump, lambda each: bool(each.species))
        shown += dump_panels(fields, particles)
        notes.append(describe_dump(fields))
        if particles.step != fields.step and particles.species:
            notes.append(f"particles of step {particles.step}")
    if not shown:
        raise NothingToDraw("holds no history.csv and no dumps; is it a run's output directory?")
    return Page(directory.resolve().name, "  ·  ".join(notes), shown)


def nci_page(name: str, k1: Array, k2: Array, rates: Array) -> Page:
    if rates.shape != (k2.size, k1.size) or not rates.size:
        raise NothingToDraw(f"growth_rate has shape {rates.shape}, not (k2, k1)")
    subtitle = "Numerical Cerenkov instability, from the cold-plasma dispersion relation"
    return Page(name, subtitle, [partial(panels.draw_growth_rates, k1, k2, rates)])
