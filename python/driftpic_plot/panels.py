"""The panels. Each draws into the axes that it gets as its last argument."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from driftpic_plot.output import Array, Dump, Plane

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10.5,
    "axes.titley": 1.0,
    "axes.edgecolor": "0.55",
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.useoffset": False,
    "xtick.color": "0.3",
    "ytick.color": "0.3",
    "grid.color": "0.9",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "lines.linewidth": 1.5,
    "svg.fonttype": "none",
}
# Okabe and Ito's colours, which stay distinct under colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
SUBSCRIPTS = str.maketrans("123", "₁₂₃")
UNITS = {"E": "mₑcω₀/e", "B": "mₑω₀/e", "J": "en₀c", "x": "c/ω₀", "u": "γβ"}
TIME_LABEL = "t [1/ω₀]"
ENERGY_LABEL = "energy [n₀mₑc² (c/ω₀)ᵈ]"
WAVE_LABELS = ("k₁ [2π/Δx₁]", "k₂ [2π/Δx₂]")
MOST_PARTICLES = 2_000_000


def label_of(name: str) -> str:
    if name == "rho":
        return "ρ [en₀]"
    if name.endswith("_density"):
        return "n [n₀]"
    return f"{name.translate(SUBSCRIPTS)} [{UNITS[name[0]]}]"


def title_of(plane: Plane) -> str:
    if plane.name == "rho":
        title = "Charge density"
    elif plane.name.endswith("_density"):
        title = f"Density of {plane.name.removesuffix('_density')}"
    else:
        title = plane.name.translate(SUBSCRIPTS)
    return title if plane.x3 is None else f"{title} at x₃ = {plane.x3:.3g}"


def say(text: str, axes: Axes) -> None:
    """Stands in for data that is not there."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color="0.4")
    axes.set(xticks=[], yticks=[])


def draw_lines(x: Array, lines: dict[str, Array], axes: Axes) -> None:
    for index, (name, y) in enumerate(lines.items()):
        marker = "o" if len(x) == 1 else ""
        axes.plot(x, y, color=COLORS[index % len(COLORS)], marker=marker, label=name)
    axes.margins(x=0)
    axes.grid(True)
    if any(lines):
        axes.legend(ncols=2 if len(lines) > 3 else 1)


def draw_decades(x: Array, lines: dict[str, Array], decades: int, axes: Axes) -> None:
    """Lines on a logarithmic axis, which reaches at most `decades` below the highest value."""
    shown = {name: np.where(np.isfinite(y) & (y > 0), y, np.nan) for name, y in lines.items()}
    shown = {name: y for name, y in shown.items() if not np.isnan(y).all()}
    if not shown:
        say("zero throughout", axes)
        return
    axes.set_yscale("log")
    draw_lines(x, shown, axes)
    highest = max(float(np.nanmax(y)) for y in shown.values())
    lowest = min(float(np.nanmin(y)) for y in shown.values())
    axes.set_ylim(max(lowest / 10, highest / 10**decades), highest * 10)
    axes.minorticks_off()


def edges_of(centres: Array) -> tuple[float, float]:
    half = float(centres[1] - centres[0]) / 2 if len(centres) > 1 else 0.5
    return float(centres[0]) - half, float(centres[-1]) + half


def draw_image(
    x: Array, y: Array, values: Array, colors: str, norm: Normalize, label: str, axes: Axes
) -> None:
    extent = (*edges_of(x), *edges_of(y))
    image = axes.imshow(
        values, cmap=colors, norm=norm, extent=extent, origin="lower", aspect="auto"
    )
    bar = axes.inset_axes((1.02, 0, 0.035, 1))
    axes.figure.colorbar(image, cax=bar, label=label).minorticks_off()


def field_energies(history: dict[str, Array]) -> dict[str, Array]:
    names = (f"{record}{axis}" for record in "EB" for axis in "123")
    return {name.translate(SUBSCRIPTS): history[f"energy_{name}"] for name in names}


def draw_field_energy(history: dict[str, Array], axes: Axes) -> None:
    axes.set(title="Field energy", xlabel=TIME_LABEL, ylabel=ENERGY_LABEL)
    draw_decades(history["time"], field_energies(history), 16, axes)


def draw_energy_balance(history: dict[str, Array], axes: Axes) -> None:
    """Changes, not totals: a drifting plasma's kinetic energy would dwarf everything else."""
    parts = {"fields": np.sum(list(field_energies(history).values()), axis=0)}
    for name, column in history.items():
        if name.startswith("kinetic_"):
            parts[f"{name.removeprefix('kinetic_')}, kinetic"] = column
    time, total = history["time"], history["energy_total"]
    axes.set(title="Change in energy", xlabel=TIME_LABEL, ylabel=ENERGY_LABEL)
    axes.plot(
        time, total - total[0], color="0.15", linestyle="--", linewidth=1.1, label="total", zorder=3
    )
    draw_lines(time, {name: energy - energy[0] for name, energy in parts.items()}, axes)


def draw_gauss_error(history: dict[str, Array], axes: Axes) -> None:
    axes.set(title="Error in Gauss's law", xlabel=TIME_LABEL, ylabel="max |∇·E − ρ|, relative")
    draw_decades(history["time"], {"": history["gauss_error"]}, 6, axes)


def colour_scale(plane: Plane) -> tuple[str, Normalize]:
    """Saturates the top 0.1% of cells, so that one spike does not wash out the rest."""
    magnitudes = np.abs(plane.values[np.isfinite(plane.values) & (plane.values != 0)])
    top = float(np.percentile(magnitudes, 99.9)) if magnitudes.size else 1.0
    if plane.name.endswith("_density"):
        return "viridis", Normalize(min(float(np.nanmin(plane.values)), 0.999 * top), top)
    return "RdBu_r", Normalize(-top, top)


def draw_field(plane: Plane, axes: Axes) -> None:
    axes.set_title(title_of(plane))
    if min(plane.values.shape) == 1:
        name, x = ("x1", plane.x1) if len(plane.x2) == 1 else ("x2", plane.x2)
        axes.set(xlabel=label_of(name), ylabel=label_of(plane.name))
        draw_lines(x, {"": plane.values.ravel()}, axes)
        return
    axes.set(xlabel=label_of("x1"), ylabel=label_of("x2"))
    draw_image(plane.x1, plane.x2, plane.values, *colour_scale(plane), label_of(plane.name), axes)


def spectrum_of(plane: Plane) -> tuple[Array, Array, Array]:
    """k1 and k2 in units of 2π/Δx, and the magnitude of each Fourier coefficient."""
    k2, k1 = (np.fft.fftshift(np.fft.fftfreq(count)) for count in plane.values.shape)
    return k1, k2, np.abs(np.fft.fftshift(np.fft.fft2(plane.values))) / plane.values.size


def draw_spectrum(plane: Plane, axes: Axes) -> None:
    axes.set_title(f"Spectrum of {title_of(plane)}")
    k1, k2, amplitude = spectrum_of(plane)
    label = f"|FFT| of {label_of(plane.name)}"
    top = float(amplitude.max())
    if not 0 < top < np.inf:
        say("the field is zero" if top == 0 else "the field is not finite", axes)
    elif min(amplitude.shape) == 1:
        axis, k = (0, k1) if len(k2) == 1 else (1, k2)
        axes.set(xlabel=WAVE_LABELS[axis], ylabel=label)
        draw_decades(k[k >= 0], {"": amplitude.ravel()[k >= 0]}, 8, axes)
    else:
        floor = top * 1e-4
        axes.set(xlabel=WAVE_LABELS[0], ylabel=WAVE_LABELS[1])
        draw_image(k1, k2, np.maximum(amplitude, floor), "magma", LogNorm(floor, top), label, axes)


def span_of(values: Array, margin: float) -> tuple[float, float]:
    """A range around the values that has a width even if they are all the same."""
    low, high = float(values.min()), float(values.max())
    pad = (
        max(margin * (high - low), 1e-6 * abs(high)) if high > low else max(0.01 * abs(high), 1e-3)
    )
    return low - pad, high + pad


def draw_phase_space(dump: Dump, species: str, across: str, up: str, axes: Axes) -> None:
    axes.set(title=f"Phase space of {species}", xlabel=label_of(across), ylabel=label_of(up))
    count = dump.particle_count(species)
    every = count // MOST_PARTICLES + 1
    particles = dump.particles(species, every)
    finite = np.isfinite(particles[across]) & np.isfinite(particles[up]) & (particles["weight"] > 0)
    if not finite.any():
        say("no particles", axes)
        return
    x, u, weight = (particles[name][finite].astype(float) for name in (across, up, "weight"))
    bins = int(np.clip(np.sqrt(len(x) / 4), 40, 200))
    share, u_edges, x_edges = np.histogram2d(
        u, x, bins, (span_of(u, 0.05), span_of(x, 0)), weights=weight / weight.sum()
    )
    top = float(share.max())
    norm = LogNorm(min(max(float(share[share > 0].min()), top * 1e-5), top / 50) / 2, top)
    x_centres, u_centres = ((edges[1:] + edges[:-1]) / 2 for edges in (x_edges, u_edges))
    filled = np.where(share > 0, share, np.nan)
    draw_image(x_centres, u_centres, filled, "magma_r", norm, "share of the species per bin", axes)


def draw_growth_rates(k1: Array, k2: Array, rates: Array, axes: Axes) -> None:
    axes.set(xlabel=WAVE_LABELS[0], ylabel=WAVE_LABELS[1])
    rates = np.nan_to_num(rates, posinf=0, neginf=0)
    row, column = np.unravel_index(np.argmax(rates), rates.shape)
    top = float(rates[row, column])
    if top <= 0:
        say("no mode grows", axes)
        return
    floor = top * 1e-3
    label = "growth rate of the amplitude [ω₀]"
    draw_image(k1, k2, np.maximum(rates, floor), "magma", LogNorm(floor, top), label, axes)
    axes.plot(k1[column], k2[row], "o", color=COLORS[5], fillstyle="none", markersize=14)
    axes.set_title(f"Fastest mode: {top:.3g} ω₀ at ({k1[column]:.3f}, {k2[row]:.3f})")
