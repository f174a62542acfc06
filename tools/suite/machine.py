"""What a report says about the machine and the code that it was made with."""

import platform
import re
import subprocess
from datetime import datetime, timezone
from pathlib import Path

from suite.places import BUILD, JOBS, ROOT


def output_of(*words: str) -> str:
    """A command's output, or "" if it is missing or fails."""
    try:
        done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.strip()


def gpus() -> list[str]:
    query = "--query-gpu=name,memory.total,driver_version"
    return output_of("nvidia-smi", query, "--format=csv,noheader").splitlines()


def build_has_cuda() -> bool:
    return "DRIFTPIC_HAS_CUDA:INTERNAL=ON" in (BUILD / "CMakeCache.txt").read_text()


def facts() -> dict[str, str]:
    cpu_info = Path("/proc/cpuinfo")
    cpu = re.search(r"model name\s*: (.*)", cpu_info.read_text() if cpu_info.exists() else "")
    return {
        "Date": f"{datetime.now(timezone.utc):%Y-%m-%d %H:%M} UTC",
        "Commit": output_of("git", "describe", "--always", "--dirty") or "unknown",
        "CPU": f"{cpu[1] if cpu else platform.machine()}, {JOBS} in use",
        "GPUs": "; ".join(gpus()) or "none, so CUDA tests run on the emulator",
        "nvcc": output_of("nvcc", "--version").rpartition("\n")[2] or "none",
    }
