#!/usr/bin/env python3
"""The CPU back end against itself: solver cost, threads, mixing, denormals, size, kernels."""

import statistics
from dataclasses import dataclass, field

from program import Program, Report, describe_hardware, make_parser, publish, table


@dataclass
class Case:
    """A change to drift2d on two threads."""

    settings: dict[str, object] = field(default_factory=dict)
    threads: int = 2
    kernels: str = ""


SMALL_AND_WARM: dict[str, object] = {"workload": "warm3d", "wide": 0.5}
TIME, MEMORY = "ns_per_particle_step", "bytes_per_particle"

# name: (numerator, denominator, the figures to compare, target)
RATIOS: dict[str, tuple[Case, Case, list[str], str]] = {
    "customized over Yee": (Case(), Case({"kind": "yee"}), [TIME], "at most 1.3"),
    "one thread over two": (Case(threads=1), Case(), [TIME], "at least 1.8"),
    "2000 steps of warm plasma over 200": (
        Case({**SMALL_AND_WARM, "steps": 2000}),
        Case({**SMALL_AND_WARM, "steps": 200}),
        [TIME],
        "1",
    ),
    "denormal spread over 1e-4": (Case({"spread": 1e-38}), Case(), [TIME], "1"),
    "ten times the size": (Case({"long": 10, "steps": 30}), Case(), [TIME, MEMORY], "0.8 to 1.2"),
    "AVX2 over the best": (Case({"steps": 30}, kernels="avx2"), Case(), [TIME], ""),
    "portable over the best": (Case({"steps": 20}, kernels="portable"), Case(), [TIME], ""),
}


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--only", default="", help="the ratios whose names hold this text")
    options = parser.parse_args()
    hardware = set()

    def measure(case: Case) -> Report:
        report = Program(options).run(case.settings, threads=case.threads, kernels=case.kernels)
        report[MEMORY] = report["peak_memory_bytes"] * report["steps"] / report["particle_steps"]
        hardware.add(describe_hardware(report))
        return report

    rows: list[list[object]] = []
    for name, (above, below, figures, target) in RATIOS.items():
        if options.only not in name:
            continue
        pairs = [(measure(above), measure(below)) for _ in range(options.repeats)]
        for figure in figures:
            ratio = statistics.median(top[figure] / bottom[figure] for top, bottom in pairs)
            rows.append([name, figure, ratio, target])
    publish(
        f"Median of {options.repeats} alternated pairs on {', '.join(sorted(hardware))}.\n\n"
        + table(["ratio", "of", "measured", "target"], rows),
        options.out,
        "ratios.md",
    )


if __name__ == "__main__":
    main()
