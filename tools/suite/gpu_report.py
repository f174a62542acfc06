"""tools/gpu-report: the tests and the benchmarks on a GPU node, in one report."""

import argparse
import shutil
import sys
from pathlib import Path

from suite import machine
from suite.places import BUILD, JOBS, ROOT
from suite.stages import Report, stage_list, stop_commands_on_termination

STAGES = ("tests", "sanitizer", "workloads", "strong_scaling", "weak_scaling")
RANK_COUNTS = (1, 2, 4)
GPU_SIZED = ("--wide", "4")  # the default boxes suit two cores, and would leave a GPU idle
# The tests for each tool. The slow one gets only those that compare or sweep the back ends.
SANITIZER_TOOLS = {"memcheck": "", "racecheck": "cuda"}


def gpu_works(report: Report) -> bool:
    """Without this, a node whose GPU cannot be used would pass every test on the emulator."""
    words = [str(BUILD / "driftpic"), "run", str(ROOT / "decks/drift.lua"), "--device", "cuda"]
    words += ["--out", str(BUILD / "gpu-probe"), "--overwrite"]
    return report.run("gpu", [*words, "--set", "nx=64", "--set", "ny=64", "--set", "stop=1"])


def sanitizer(report: Report, keywords: str) -> None:
    if not (program := shutil.which("compute-sanitizer")):
        report.note("sanitizer", "skipped", "compute-sanitizer is not on the PATH")
        return
    for tool, selection in SANITIZER_TOOLS.items():
        # NCCL's start-up makes CUDA calls that may fail, and driftpic checks its own.
        wrapper = f"{program} --tool {tool} --error-exitcode 99 --report-api-errors no"
        env = {"DRIFTPIC_WRAPPER": wrapper, "DRIFTPIC_TIMEOUT_SCALE": "20"}
        report.pytest(f"sanitizer-{tool}", ["-k", keywords or selection], env, jobs=min(JOBS, 2))


def benchmark(report: Report, name: str, gpus: int) -> None:
    words = [sys.executable, f"benchmarks/{name}.py", "--device", "cuda", *GPU_SIZED]
    words += ["--program", str(BUILD / "driftpic")]
    if name.endswith("scaling"):
        if gpus < 2:
            report.note(name, "skipped", "scaling needs two GPUs or more")
            return
        words += ["--ranks", ",".join(str(count) for count in RANK_COUNTS if count <= gpus)]
    # Open MPI refuses root, which is who runs in most containers.
    env = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    report.run(name, [*words, "--out", report.directory / name], env, show=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/gpu-report")
    parser.add_argument("--stages", type=stage_list(STAGES), default=STAGES)
    parser.add_argument("--out", type=Path, default=BUILD / "gpu-report")
    parser.add_argument("--gpus", type=int, default=len(machine.gpus()))
    parser.add_argument("-k", dest="keywords", default="")
    arguments = parser.parse_args()
    stop_commands_on_termination()
    report = Report("driftpic on a GPU node", arguments.out, machine.facts())
    if not gpu_works(report):
        print("No usable GPU, so nothing was tested or measured. Without one, use tools/test.")
        return report.finish()
    for name in arguments.stages:
        if name == "tests":
            report.ctest("unit", BUILD)
            report.pytest("physics", ["-m", "", "-k", arguments.keywords], jobs=min(JOBS, 4))
        elif name == "sanitizer":
            sanitizer(report, arguments.keywords)
        else:
            benchmark(report, name, arguments.gpus)
    return report.finish()


if __name__ == "__main__":
    sys.exit(main())
