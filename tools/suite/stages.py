"""Runs commands as the named stages of a report, and keeps their outcomes as JUnit XML."""

import argparse
import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree as xml

from suite.page import write_page
from suite.places import JOBS, ROOT

HOUR = 3600
LOG_TAIL = 4000
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")

Words = Sequence[str | Path | int]


def stop_commands_on_termination() -> None:
    """Commands have a session of their own, so a cancelled job would leave them running."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def run_logged(words: list[str], env: Mapping[str, str], log: Path, timeout: float) -> str:
    """Runs a command in the checkout. Returns why it failed, or "" if it did not."""
    with log.open("w") as output:
        print(f"$ {shlex.join(words)}", file=output, flush=True)
        try:
            process = subprocess.Popen(
                words,
                cwd=ROOT,
                env={**os.environ, **env},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as reason:
            return f"could not start: {reason}"
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            return f"still ran after {timeout:.0f} s"
        finally:
            if process.returncode is None:
                interrupt(process)
    return f"exit status {status}" if status else ""


def interrupt(process: "subprocess.Popen[bytes]") -> None:
    """An interrupted pytest still stops its runs and writes its results."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(30)
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


class Report:
    """One directory: a log per command, junit.xml and index.html, current after each command."""

    def __init__(self, title: str, directory: Path, facts: Mapping[str, str]) -> None:
        self.title, self.directory, self.facts = title, directory.resolve(), facts
        self.directory.mkdir(parents=True, exist_ok=True)
        self.suites = xml.Element("testsuites")
        self.commands = xml.SubElement(self.suites, "testsuite", name="stages")

    def run(
        self,
        name: str,
        words: Words,
        env: Mapping[str, str] | None = None,
        timeout: float = 2 * HOUR,
        show: bool = False,
    ) -> bool:
        """Runs a command and records how it went. `show` puts its output on the page."""
        print(f"== {name}", flush=True)
        log, began = self.directory / f"{name}.log", time.monotonic()
        failure = run_logged([str(word) for word in words], env or {}, log, timeout)
        seconds = time.monotonic() - began
        case = self.add_case(name, seconds)
        text = NOT_XML.sub("", log.read_text(errors="replace"))
        if failure:
            xml.SubElement(case, "failure", message=failure).text = text[-LOG_TAIL:]
            print(text[-LOG_TAIL:])
        elif show:
            xml.SubElement(case, "system-out").text = text
        print(f"== {name}: {f'FAILED, {failure},' if failure else 'passed'} in {seconds:.0f} s")
        self.save()
        return not failure

    def add_case(self, name: str, seconds: float) -> xml.Element:
        return xml.SubElement(
            self.commands, "testcase", classname="stage", name=name, time=f"{seconds:.1f}"
        )

    def note(self, name: str, outcome: str, reason: str) -> None:
        """Records a stage that ran nothing. `outcome` is "skipped" or "failure"."""
        print(f"== {name}: {outcome}, because {reason}", flush=True)
        xml.SubElement(self.add_case(name, 0), outcome, message=reason)
        self.save()

    def run_tests(
        self, name: str, words: Words, env: Mapping[str, str] | None = None, timeout: float = HOUR
    ) -> None:
        """Runs a command that takes the path of a JUnit file last, and merges that file."""
        results = self.directory / f"{name}.xml"
        results.unlink(missing_ok=True)
        self.run(name, [*words, results], env, timeout)
        try:
            suites = list(xml.parse(results).getroot().iter("testsuite"))
        except (OSError, xml.ParseError):
            self.note(f"{name}-results", "failure", f"{name} left no readable results")
            return
        for suite in suites:
            suite.set("name", name)
            self.suites.append(suite)
        results.unlink()
        self.save()

    def pytest(
        self, name: str, selection: Words, env: Mapping[str, str] | None = None, jobs: int = JOBS
    ) -> None:
        workers: Words = ["--numprocesses", min(jobs, 8), "--dist", "worksteal"] if jobs > 1 else []
        words = [sys.executable, "-m", "pytest", "-q", "--durations", "20", *workers, *selection]
        self.run_tests(name, [*words, "--junitxml"], env, 12 * HOUR)

    def ctest(self, name: str, build: Path, env: Mapping[str, str] | None = None) -> None:
        words: Words = ["ctest", "--test-dir", build, "--parallel", JOBS, "--no-tests=error"]
        self.run_tests(name, [*words, "--output-on-failure", "--output-junit"], env)

    def save(self, finished: bool = False) -> None:
        for attribute, path in (("tests", ""), ("failures", "/failure"), ("skipped", "/skipped")):
            self.commands.set(attribute, str(len(self.commands.findall(f"testcase{path}"))))
        xml.ElementTree(self.suites).write(self.directory / "junit.xml", "utf-8", True)
        write_page(self.title, self.facts, self.suites, finished, self.directory / "index.html")

    def finish(self) -> int:
        """Says where the report is, and returns the exit status."""
        self.save(finished=True)
        failed = [case.attrib["name"] for case in self.commands.findall("testcase[failure]")]
        skipped = len(self.commands.findall("testcase[skipped]"))
        print(f"Report: {self.directory / 'index.html'}")
        if failed:
            print(f"FAILED: {' '.join(failed)}")
        passed = len(self.commands) - len(failed) - skipped
        print(f"stages: {passed} passed, {len(failed)} failed, {skipped} skipped")
        return 1 if failed else 0


def stage_list(known: Sequence[str]) -> Callable[[str], list[str]]:
    """The argparse type of --stages."""

    def parse(text: str) -> list[str]:
        names = text.split(",")
        if unknown := [name for name in names if name not in known]:
            raise argparse.ArgumentTypeError(
                f"no stage '{unknown[0]}'; choose from {', '.join(known)}"
            )
        return names

    return parse
