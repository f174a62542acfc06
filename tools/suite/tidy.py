"""Runs clang-tidy once on each given source, in parallel.

The build compiles many sources several times, per precision and instruction set, and .cu files by
nvcc, whose commands Clang cannot follow. So this picks one host command per source: for a .cu
file, the emulator's. A source that CMake does not build borrows the flags of the library.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from suite.places import BUILD, JOBS, ROOT

# Flags that change what the code means. GCC's tuning and warning flags may be unknown to Clang.
MEANINGFUL_FLAG = re.compile(r"-[DUI]|-std=|-fopenmp|-pthread|-march=|-m(avx|sse|fma|bmi)")
FLAGS_WITH_VALUE = ("-isystem", "-include", "-x")
INCLUDED_SOURCE = re.compile(r'#include "(.*\.(?:c|cu))"')
LIBRARY_SOURCE = ROOT / "src/base/error.c"


def clang_flags(command: str) -> list[str]:
    words = iter(shlex.split(command)[1:])
    flags: list[str] = []
    for word in words:
        if word in FLAGS_WITH_VALUE:
            flags += [word, next(words)]
        elif MEANINGFUL_FLAG.match(word):
            flags.append(word)
    return flags


def host_commands() -> dict[Path, tuple[str, ...]]:
    """clang-tidy's arguments by source. A generated wrapper stands for the sources it includes."""
    commands: dict[Path, tuple[str, ...]] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        if "nvcc" in entry["command"]:
            continue
        compiled = Path(entry["file"]).resolve()
        wrapped = INCLUDED_SOURCE.findall(compiled.read_text()) if BUILD in compiled.parents else []
        for source in [(compiled.parent / name).resolve() for name in wrapped] or [compiled]:
            commands.setdefault(source, (str(compiled), "--", *clang_flags(entry["command"])))
    return commands


def tidy(arguments: tuple[str, ...]) -> bool:
    # The generated wrappers lie in the build directory, which may be far from .clang-tidy.
    command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", *arguments]
    command += os.environ.get("DRIFTPIC_TIDY_FLAGS", "").split()
    done = subprocess.run(command, cwd=BUILD, capture_output=True, text=True, check=False)
    if done.returncode:
        print(done.stdout or done.stderr, flush=True)
    return done.returncode == 0


def main(paths: list[str]) -> int:
    commands = host_commands()
    work = []
    for source in (Path(path).resolve() for path in paths):
        if source in commands:
            work.append(commands[source])
        elif source.suffix == ".c":
            work.append((str(source), *commands[LIBRARY_SOURCE][1:]))
        elif source.suffix in (".cu", ".cpp"):
            print(f"{source.relative_to(ROOT)}: skipped, because this build does not compile it")
    with ThreadPoolExecutor(JOBS) as pool:
        return 0 if all(list(pool.map(tidy, dict.fromkeys(work)))) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
