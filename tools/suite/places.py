"""Where the checkout and its build are. tools/common.sh sets the variables."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("DRIFTPIC_BUILD", ROOT / "build")).resolve()
JOBS = int(os.environ.get("DRIFTPIC_JOBS", os.cpu_count() or 1))
