"""Turns JUnit XML into one self-contained page: the stages, and each figure with its tolerance."""

import base64
import io
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from matplotlib.figure import Figure

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 76em; margin: 2em auto; padding: 0 1em;
       color: #222; background: #fff }
table { border-collapse: collapse; margin-bottom: 1em }
th, td { text-align: left; padding: .25em 1.2em .25em 0; border-bottom: 1px solid #e4e4e4;
         font-variant-numeric: tabular-nums }
small { color: #666 } pre { background: #f5f5f5; padding: .8em; overflow-x: auto }
.passed { color: #007a58 } .FAILED { color: #c03900; font-weight: bold } .skipped { color: #666 }
figure { display: inline-block; width: 24em; margin: 0 .8em 1.2em 0; vertical-align: top;
         overflow-wrap: anywhere }
h3 { margin-bottom: .3em } summary { cursor: pointer }
img { width: 100% } svg { vertical-align: middle }
"""


def problem_of(case: Element) -> Element | None:
    return next((child for child in case if child.tag in ("failure", "error")), None)


def outcome_of(case: Element) -> str:
    if problem_of(case) is not None:
        return "FAILED"
    return "passed" if case.find("skipped") is None else "skipped"


def badge(outcome: str) -> str:
    return f'<span class="{outcome}">{outcome}</span>'


def table(heads: list[str], rows: list[list[str]]) -> str:
    lines = ["".join(f"<th>{head}</th>" for head in heads)]
    lines += ["".join(f"<td>{cell}</td>" for cell in row) for row in rows]
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def tolerance_of(figure: Mapping[str, Any]) -> str:
    low, high = figure["low"], figure["high"]
    if math.isinf(low) or math.isinf(high):
        return f"≤ {high:.4g}" if math.isinf(low) else f"≥ {low:.4g}"
    return f"{(low + high) / 2:.6g} ± {(high - low) / 2:.2g}"


def verdict_of(figure: Mapping[str, Any]) -> str:
    return "passed" if figure["low"] <= figure["measured"] <= figure["high"] else "FAILED"


def share_used(figure: Mapping[str, Any]) -> float:
    """How much of its tolerance a figure uses: 1 at the limit. NaN where that has no meaning."""
    value, low, high = (float(figure[key]) for key in ("measured", "low", "high"))
    if math.isinf(low):
        return max(value, 0) / high if high > 0 else math.nan
    if math.isinf(high):
        return low / value if low > 0 and value > 0 else math.nan
    return abs(2 * value - low - high) / (high - low) if high > low else math.nan


def gauge(figure: Mapping[str, Any]) -> str:
    share = share_used(figure)
    if not math.isfinite(share):
        return ""
    color = "#0072B2" if share <= 1 else "#c03900"
    return (
        '<svg width="125" height="12"><rect width="100" height="12" fill="#e8e8e8"/>'
        f'<rect width="{100 * min(share, 1.25):.1f}" height="12" fill="{color}"/>'
        f'<rect x="100" width="1" height="12"/></svg> {share:.0%}'
    )


@cache
def picture(record: str) -> str:
    """The curve of a recorded figure, as an image. The page is rewritten often, hence the cache."""
    curve = json.loads(record)["curve"]
    figure = Figure(figsize=(4.6, 3.1), layout="constrained")
    axes = figure.add_subplot(xlabel=curve["xlabel"], ylabel=curve["ylabel"])
    for index, (label, y) in enumerate(curve["lines"].items()):
        count = min(len(y), len(curve["x"]))
        marker = "o" if count < 20 else ""
        axes.plot(curve["x"][:count], y[:count], "--" if index else "-", marker=marker, label=label)
    if curve["log"]:
        axes.set_yscale("log", nonpositive="mask")
    if any(curve["lines"]):
        axes.legend(frameon=False)
    axes.grid(color="0.9")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return f'<img alt="" src="data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}">'


@dataclass(frozen=True, order=True)
class Measurement:
    """One figure that a test recorded."""

    module: str
    test: str
    record: str

    @cached_property
    def figure(self) -> Mapping[str, Any]:
        figure: Mapping[str, Any] = json.loads(self.record)
        return figure

    @property
    def failed(self) -> bool:
        return verdict_of(self.figure) == "FAILED"

    def row(self) -> list[str]:
        figure = self.figure
        name = f"{escape(figure['name'])}<br><small>{escape(self.test)}</small>"
        measured = f"{figure['measured']:.6g}"
        return [name, measured, tolerance_of(figure), gauge(figure), badge(verdict_of(figure))]

    def plot(self) -> str:
        name, measured, tolerance, _, verdict = self.row()
        caption = f"{measured}, against {tolerance}: {verdict}<br>{name}"
        return f"<figure>{picture(self.record)}<figcaption>{caption}</figcaption></figure>"


def measurements_of(suite: Element) -> list[Measurement]:
    """In an order that does not depend on which worker ran what."""
    return sorted(
        Measurement(
            case.get("classname", "").rpartition(".")[2], case.attrib["name"], entry.attrib["value"]
        )
        for case in suite.iter("testcase")
        for entry in case.iterfind("properties/property[@name='figure']")
    )


def module_section(module: str, measurements: list[Measurement]) -> str:
    """Shows one curve of each test and every failed one, and folds the rest away."""
    shown: list[str] = []
    folded: list[str] = []
    seen = set()
    for measurement in (each for each in measurements if "curve" in each.figure):
        function = measurement.test.partition("[")[0]
        (folded if function in seen and not measurement.failed else shown).append(
            measurement.plot()
        )
        seen.add(function)
    failures = sum(measurement.failed for measurement in measurements)
    verdict = f"{failures} {badge('FAILED')}" if failures else badge("passed")
    heads = ["Figure", "Measured", "Tolerance", "Tolerance used", "Result"]
    return "\n".join(
        [
            f"<h3>{escape(module)}</h3>",
            *shown,
            f"<details{' open' if failures else ''}>",
            f"<summary>{len(measurements)} figure(s): {verdict}</summary>",
            table(heads, [measurement.row() for measurement in measurements]),
            *folded,
            "</details>",
        ]
    )


def figures_section(suite: Element) -> str:
    modules = groupby(measurements_of(suite), key=lambda measurement: measurement.module)
    return "\n".join(module_section(module, list(group)) for module, group in modules)


def failures_section(suite: Element) -> str:
    return "\n".join(
        f"<details><summary>{badge('FAILED')} {escape(case.attrib['name'])}: "
        f"{escape(problem.get('message', '')[:200])}</summary>"
        f"<pre>{escape(problem.text or case.findtext('system-out') or '')}</pre></details>"
        for case in suite.iter("testcase")
        if (problem := problem_of(case)) is not None
    )


def stages_section(suite: Element) -> str:
    rows, outputs = [], []
    for case in suite:
        name = escape(case.attrib["name"])
        reason = escape("".join(child.get("message", "") for child in case))
        ran = not reason or any(child.text for child in case)
        link = f'<a href="{name}.log">{name}</a>' if ran else name
        rows.append([link, f"{badge(outcome_of(case))} {reason}", case.attrib["time"]])
        if output := case.findtext("system-out"):
            outputs.append(f"<h3>{name}</h3><pre>{escape(output)}</pre>")
    return "\n".join(
        [table(["Stage", "Result", "Seconds"], rows), failures_section(suite), *outputs]
    )


def tests_section(suite: Element) -> str:
    outcomes = [outcome_of(case) for case in suite.iter("testcase")]
    counts = (f"{outcomes.count(kind)} {kind.lower()}" for kind in ("passed", "FAILED", "skipped"))
    heading = f"<h2>{escape(suite.attrib['name'])}</h2><p>{', '.join(counts)}</p>"
    return "\n".join([heading, failures_section(suite), figures_section(suite)])


def write_page(
    title: str, facts: Mapping[str, str], suites: Element, finished: bool, path: Path
) -> None:
    """The first of `suites` holds the stages, and the others their tests."""
    stages, *tests = suites
    failed = any(outcome_of(case) == "FAILED" for case in suites.iter("testcase"))
    verdict = "FAILED" if failed else "passed" if finished else "unfinished"
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>',
        f"<style>{STYLE}</style>",
        f"<h1>{escape(title)}: {badge(verdict)}</h1>",
        table([], [[escape(name), escape(value)] for name, value in facts.items()]),
        stages_section(stages),
        *map(tests_section, tests),
    ]
    path.write_text("\n".join(parts), encoding="utf-8")
