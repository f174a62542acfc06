#!/usr/bin/env python3
"""A model, not a measurement, of the paper's two large boxes on 1 to 1024 GPUs.

Layouts and memory come from `driftpic check`. Halo bytes come from a formula, which is compared
with the program's own exchange plan at every rank count. Times follow from the assumptions below.
"""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from program import DECK, HERE, call, publish, set_flags, table

PAIRS, FILTER_REACH, GATHER_GUARD, DEPOSIT_GUARD = 16, 79, 2, 3
REAL_BYTES, PARTICLE_BYTES = 4, 48
EXCHANGES_PER_STEP = 6  # four halos, and the counts and the bodies of migrating particles
FIELD_PASSES = 60  # reals read or written per cell and step by the filter and the two sweeps

ASSUMPTIONS = {
    "particle_ns": (0.5, "ns per particle-step: the design goal for an A100"),
    "memory_gbs": (1500.0, "GB/s of device memory bandwidth"),
    "network_gbs": (25.0, "GB/s that one GPU can send, on or off its node"),
    "latency_us": (30.0, "microseconds per exchange"),
    "launch_us": (150.0, "microseconds of kernel launches and synchronisation per step"),
    "memory_gb": (80.0, "GB of memory per GPU"),
}


@dataclass
class Box:
    workload: str
    cells: tuple[int, ...]
    per_cell: int
    courant: float  # cells that the drift covers in a step


BOXES = (Box("shock2d", (131072, 2048), 4, 0.2), Box("drift3d", (2048, 512, 512), 16, 0.125))


def halo_bytes(cells: Sequence[int], layout: Sequence[int]) -> int:
    """What one rank of an even, periodic cut sends in a step, with the customized solver."""

    def values(along: int, across: int) -> int:
        padded = own = 1
        for axis, (count, parts) in enumerate(zip(cells, layout, strict=True)):
            width = count // parts + 2 * (across if axis else along)
            padded *= width
            own *= width if parts == 1 else count // parts
        return 3 * (padded - own)

    fields = values(PAIRS, GATHER_GUARD) + values(GATHER_GUARD, GATHER_GUARD) + values(PAIRS, 1)
    return REAL_BYTES * (fields + values(DEPOSIT_GUARD, DEPOSIT_GUARD) + values(FILTER_REACH, 0))


def model_row(box: Box, gpus: int, options: argparse.Namespace) -> list[object]:
    settings = {"workload": box.workload, "grid.cells": ",".join(map(str, box.cells))}
    words = [options.program, "check", DECK, "--json", "--ranks", gpus, *set_flags(settings)]
    plan = json.loads(call(words))
    layout = plan["ranks"]
    halo = halo_bytes(box.cells, layout)
    if halo != plan["halo_bytes_per_step"]:
        sys.exit(f"the model has {halo} halo bytes, the plan {plan['halo_bytes_per_step']}")
    cells = math.prod(box.cells) / gpus
    face = math.prod(box.cells[1:]) / math.prod(layout[1:])
    migrants = PARTICLE_BYTES * box.per_cell * box.courant * face * (layout[0] > 1)
    compute = 1e-6 * cells * box.per_cell * options.particle_ns
    compute += 1e-6 * cells * FIELD_PASSES * REAL_BYTES / options.memory_gbs
    traffic = 1e-6 * (halo + migrants) / options.network_gbs
    traffic += 1e-3 * EXCHANGES_PER_STEP * options.latency_us * (gpus > 1)
    step = compute + traffic + 1e-3 * options.launch_us
    gigabytes = plan["gpu_memory_bytes"] / 1e9
    return [
        gpus,
        "x".join(map(str, layout)),
        f"{gigabytes:.3g}" + " (too big)" * (gigabytes > options.memory_gb),
        halo / 1e6,
        migrants / 1e6,
        f"{compute:.1f}",
        traffic,
        f"{compute / step:.0%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=HERE.parent / "build" / "driftpic")
    parser.add_argument("--out", type=Path, help="directory for the results")
    for name, (default, meaning) in ASSUMPTIONS.items():
        parser.add_argument(
            f"--{name.replace('_', '-')}", type=float, default=default, help=meaning
        )
    options = parser.parse_args()
    text = "A model: nothing here was measured. It assumes periodic ends, an even load, no overlap "
    text += "of traffic with work, and\n\n"
    for name, (_, meaning) in ASSUMPTIONS.items():
        text += f"- {getattr(options, name):g} {meaning}\n"
    header = ["GPUs", "layout", "GB per GPU", "halo MB", "particle MB", "compute ms", "traffic ms"]
    for box in BOXES:
        rows = [model_row(box, 2**power, options) for power in range(11)]
        text += f"\nModel of {'x'.join(map(str, box.cells))} cells, per GPU and step\n\n"
        text += table([*header, "modelled efficiency"], rows)
    publish(text, options.out, "scaling_model.md")


if __name__ == "__main__":
    main()
