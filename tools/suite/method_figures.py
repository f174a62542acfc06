"""The method figures of Li et al. 2017, recomputed with the program. See tools/figures."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import matplotlib as mpl
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from driftpic_plot.output import Array, read_history
from driftpic_plot.panels import COLORS, STYLE, TIME_LABEL, WAVE_LABELS
from suite.places import BUILD, ROOT

Settings = dict[str, object]

PLASMA = """
local dx = param("dx", 1)
grid { cells = { 64, 64 }, spacing = { dx, dx } }
time { dt = 0.25 * dx, steps = 1 }
species { name = "electrons", charge = -1, mass = 1, density = param("density", 1),
          per_cell = { 1, 1 }, drift = { 19.975, 0, 0 } }
"""
ORDER_16: Settings = {"solver.kind": "high-order"}
HYBRID: Settings = {"solver.kind": "hybrid", "solver.bump": "false"}
K1 = np.linspace(0, 0.5, 501)


@dataclass
class Program:
    """driftpic, with a directory for its decks and output."""

    scratch: Path
    cells: list[int]

    def call(self, words: list[object], settings: Settings) -> str:
        flags = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        command = [str(word) for word in (BUILD / "driftpic", *words, *flags)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            sys.exit(f"figures: {' '.join(command)} failed:\n{done.stderr}")
        return done.stdout

    def derivative(self, order: int, bump: str | None = None, k1: Array = K1) -> Array:
        """[k1] in units of 2 pi / dx1."""
        flags = ["--bump", bump] if bump else []
        answer = json.loads(self.call(["stencil", "--order", order, *flags, "--json"], {}))
        harmonics = 2 * np.arange(len(answer["coefficients"])) + 1
        return np.asarray(np.sin(np.pi * np.outer(k1, harmonics)) @ answer["coefficients"] / np.pi)

    def nci(self, settings: Settings, *flags: object) -> Any:
        deck = self.scratch / "plasma.lua"
        deck.write_text(PLASMA, encoding="utf-8")
        return json.loads(self.call(["nci", deck, "--json", *flags], settings))

    def history(self, settings: Settings) -> dict[str, Array]:
        box: Settings = {"nx": self.cells[0], "ny": self.cells[1], "stop": 2000}
        rare: Settings = {"output.fields.every": 10**6, "output.particles.every": 10**6}
        words: list[object] = ["run", ROOT / "decks/drift.lua", "--out", self.scratch / "run"]
        self.call([*words, "--overwrite"], box | rare | settings)
        return read_history(self.scratch / "run/history.csv")


def draw_dispersion(program: Program, figure: Figure) -> None:
    light, bump = figure.subplots(1, 2)
    curves = {f"order {order}": program.derivative(order) for order in (2, 4, 16, 24)}
    for name, derivative in (curves | {"spectral (hybrid)": K1}).items():
        light.plot(K1, np.arcsin(np.pi * derivative / 4) * 4 / np.pi, label=name)
    light.plot(K1, K1, ":", color="0.3", label="ω = k₁")
    light.set(title="Light along x₁, with Δt = Δx₁/4", xlabel=WAVE_LABELS[0], ylabel="ω [2π/Δx₁]")
    light.legend()

    asked = 0.01 * np.sin(np.pi * np.clip((K1 - 0.18) / 0.15, 0, 1)) ** 2
    bump.plot(K1, asked, ":", color="0.3", label="asked for: (0.18, 0.33, 0.01)")
    for text in ("0.18,0.33,0.01", "0.1,0.3,0.005"):
        rise = program.derivative(16, text) - curves["order 16"]
        bump.plot(K1, rise, label=f"stencil for ({text.replace(',', ', ')})")
    bump.set(title="The bump on order 16", xlabel=WAVE_LABELS[0], ylabel="Δ[k₁] [2π/Δx₁]")
    bump.set_ylim(top=0.014)
    bump.legend(loc="upper left")


def draw_nci_maps(program: Program, figure: Figure) -> None:
    """The paper's cells, step and density. It gives no drift or shape: these are its examples'."""
    figure.set_size_inches(9, 4.8)
    solvers: dict[str, Settings] = {
        "Yee": {"solver.kind": "yee"},
        "Hybrid": HYBRID,
        "Order 16": ORDER_16,
        "Tuned bump": {"solver.filter": "false"},
    }
    grid = figure.subplots(2, len(solvers), sharex=True, sharey=True)
    path = program.scratch / "map.h5"
    for column, (name, solver) in enumerate(solvers.items()):
        program.nci(solver | {"dx": 0.2, "density": 30}, "--map", path)
        with h5py.File(path) as file:
            first = np.maximum(file["aliases/nu1=1"], file["aliases/nu1=-1"])
            for row, (alias, rates) in enumerate((("0", file["aliases/nu1=0"]), ("±1", first))):
                image = grid[row, column].pcolormesh(
                    file["k1"], file["k2"], rates[()], norm=LogNorm(1e-3, 0.5), cmap="magma_r"
                )
                grid[row, column].set_title(f"{name}, ν₁ = {alias}")
    figure.supxlabel(WAVE_LABELS[0], fontsize="medium")
    figure.supylabel(WAVE_LABELS[1], fontsize="medium")
    figure.colorbar(image, ax=grid, label="growth rate [ω₀]", extend="min")


def draw_dot(program: Program, figure: Figure) -> None:
    position, rate = figure.subplots(1, 2)
    shares = np.linspace(0.1, 0.9, 9)
    solvers = {"order 16": ORDER_16, "order 24": ORDER_16 | {"solver.order": 24}, "hybrid": HYBRID}
    for (name, solver), marker in zip(solvers.items(), "os^", strict=True):
        limit = program.nci(solver)["dt_limit"]
        dots = [program.nci(solver | {"time.dt": share * limit})["dot"] for share in shares]
        for axes, key in ((position, "k1"), (rate, "growth_rate")):
            values = [dot[key] if dot["growth_rate"] > 0 else np.nan for dot in dots]
            axes.plot(shares, values, marker=marker, fillstyle="none", label=name)
    step = "Δt / Courant limit"
    position.set(title="Position of the dot", xlabel=step, ylabel=WAVE_LABELS[0])
    rate.set(title="Its growth rate", xlabel=step, ylabel="growth rate [ω₀]")
    position.legend()


def draw_spreading(program: Program, figure: Figure) -> None:
    for axes, cells in zip(figure.subplots(1, 2, sharey=True), (256, 128), strict=True):
        k1 = np.arange(1, cells // 2 + 1) / cells
        stencils = {f"order {order}": program.derivative(order, None, k1) for order in (4, 16, 24)}
        stencils["customized"] = program.derivative(16, "0.1,0.35,0.01", k1)
        for name, derivative in stencils.items():
            current = np.fft.irfft(np.append(1, np.sin(np.pi * k1) / np.pi / derivative))
            distance = np.arange(cells) - cells // 2
            axes.semilogy(distance, np.maximum(np.abs(np.fft.fftshift(current)), 1e-17), label=name)
        axes.set(title=f"A corrected point current in {cells} cells", xlabel="cells from the point")
    figure.axes[0].set_ylabel("|J₁|")
    figure.axes[0].legend(loc="upper left")


def draw_drift(program: Program, figure: Figure) -> None:
    axes = figure.subplots()
    cubic: Settings = {"particles.shape": "cubic"}
    runs: dict[str, Settings] = {
        "Yee": {"kind": "yee", "stop": 200},
        "order 16": {"kind": "high-order", "stop": 400},
        "order 16, filter": {"kind": "high-order", "solver.filter": "{0.275,0.3}"},
        "customized": {},
        "customized, cubic": cubic,
        "hybrid, cubic": cubic | {"kind": "hybrid"},
    }
    area = 0.25 * program.cells[0] * program.cells[1]
    for name, settings in runs.items():
        history = program.history(settings)
        time, energy = history["time"][1:], history["energy_E2"][1:] / area
        print(f"  {name}: {energy[-1]:.2g} at t = {time[-1]:g}", flush=True)
        axes.semilogy(time, energy, ":" if "hybrid" in name else "-", label=name)
    title = f"Plasma drifting at γ = 20 in {program.cells[0]} × {program.cells[1]} cells"
    axes.set(title=title, xlabel=TIME_LABEL, ylabel="mean of E₂²/2")
    axes.legend(loc="upper right", ncols=2)


FIGURES: dict[str, Callable[[Program, Figure], None]] = {
    "dispersion": draw_dispersion,
    "nci_maps": draw_nci_maps,
    "dot": draw_dot,
    "spreading": draw_spreading,
    "drift": draw_drift,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/figures")
    parser.add_argument("--out", type=Path, default=BUILD / "figures")
    parser.add_argument("--cells", type=int, nargs=2, default=[64, 128], metavar=("NX", "NY"))
    parser.add_argument("--only", type=lambda text: text.split(","), default=list(FIGURES))
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.only if name not in FIGURES]:
        parser.error(f"no figure {unknown[0]!r}; there are {', '.join(FIGURES)}")
    arguments.out.mkdir(parents=True, exist_ok=True)
    mpl.rcParams.update(STYLE)
    mpl.rc("axes", prop_cycle=f"cycler(color={list(COLORS)})")
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only:
            figure = Figure(figsize=(9, 3.4), layout="constrained")
            FIGURES[name](Program(Path(scratch), arguments.cells), figure)
            path = arguments.out / f"method_{name}.png"
            figure.savefig(path, dpi=90)
            print(path, flush=True)


if __name__ == "__main__":
    main()
