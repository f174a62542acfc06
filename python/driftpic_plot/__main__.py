"""The command line of driftpic-plot."""

import argparse
import sys
from pathlib import Path

import h5py

from driftpic_plot.output import Dump
from driftpic_plot.pages import NothingToDraw, Page, dump_page, nci_page, run_page

BAD_INPUT = 2
FAILED = 1


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="driftpic-plot",
        description="Draws one page from a run directory, a dump, a lab snapshot or an NCI map.",
    )
    parser.add_argument("source", metavar="DIR|FILE.h5", type=Path)
    parser.add_argument(
        "--out",
        metavar="FILE.png",
        type=Path,
        help="a .png, .pdf or .svg file (default: DIR/summary.png, or FILE.png here)",
    )
    parser.add_argument("--step", type=int, help="the dump of a run to show (default: the last)")
    parser.add_argument("--dpi", type=int, default=110, help="pixels per inch (default: 110)")
    arguments = parser.parse_args()
    if arguments.out and arguments.out.suffix.lower() not in (".png", ".pdf", ".svg"):
        parser.error(f"--out must end in .png, .pdf or .svg, not '{arguments.out.name}'")
    if not 10 <= arguments.dpi <= 1200:
        parser.error("--dpi must be from 10 to 1200")
    if arguments.step is not None and arguments.source.is_file():
        parser.error("--step picks a dump from a run directory, but a file was given")
    return arguments


def page_of(source: Path, step: int | None) -> Page:
    if source.is_dir():
        return run_page(source, step)
    if not source.exists():
        raise NothingToDraw("no such file or directory")
    if not h5py.is_hdf5(source):
        raise NothingToDraw("not an HDF5 file; give a run's directory or one of its .h5 files")
    with h5py.File(source, "r") as file:
        if "growth_rate" in file:
            return nci_page(source.name, *(file[name][()] for name in ("k1", "k2", "growth_rate")))
        if "openPMD" not in file.attrs:
            raise NothingToDraw("neither an openPMD dump nor an NCI map")
    return dump_page(Dump(source))


def complain(path: Path, reason: object, status: int) -> int:
    print(f"driftpic-plot: {path}: {reason}", file=sys.stderr)
    return status


def main() -> int:
    arguments = parse_arguments()
    source: Path = arguments.source
    try:
        figure = page_of(source, arguments.step).draw()
    except NothingToDraw as reason:
        return complain(source, reason, BAD_INPUT)
    except (OSError, KeyError, ValueError) as reason:
        return complain(source, f"cannot be read, and may be damaged: {reason}", BAD_INPUT)

    default = source / "summary.png" if source.is_dir() else Path(source.stem + ".png")
    out: Path = arguments.out or default
    try:
        figure.savefig(out, dpi=arguments.dpi)
    except OSError as reason:
        return complain(out, f"cannot be written: {reason.strerror}", FAILED)
    print(out)
    return 0


if __name__ == "__main__":
    sys.exit(main())
