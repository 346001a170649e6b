# SPDX-License-Identifier: GPL-3.0-or-later
"""Check this installation, and name the cause and the cure of each fault.

The exit status is 1 if there is an error, and 0 if there are only warnings.
"""

import argparse
import textwrap
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

from ._checkup import companion, core, extras
from ._checkup.finding import Finding
from ._report import Report, Status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has only the flags that every command has."""


def _examine() -> list[Finding]:
    with ThreadPoolExecutor(4) as pool:
        findings = list(pool.map(lambda check: check(), core.CHECKS))
        working = {finding.name for finding in findings if finding.status != "error"}
        # A check whose foundation is broken would only repeat that fault.
        more = [*companion.CHECKS, *extras.GNURADIO_CHECKS] if "gnuradio" in working else []
        more += extras.CHECKS if "numpy" in working else []
        return findings + list(pool.map(lambda check: check(), more))


def _describe(finding: Finding) -> str:
    lines = [f"{finding.status:8}{finding.name:14}{finding.detail}"]
    if finding.cure:
        lines.append(textwrap.indent(f"cure: {finding.cure}", " " * 22))
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> Report:
    findings = _examine()
    broken = [finding.name for finding in findings if finding.status == "error"]
    data = {"ok": not broken, "checks": [asdict(finding) for finding in findings]}
    text = "\n".join(map(_describe, findings))
    if broken:
        return Report(data, text, Status.FAILED, f"not working: {', '.join(broken)}")
    return Report(data, text)
