# SPDX-License-Identifier: GPL-3.0-or-later
"""Check this installation, and name the cause and the cure of each fault.

The exit status is 1 if there is an error, and 0 if there are only warnings.
"""

import argparse

from ..apps.doctor import examine
from ._command import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has only the flags that every command has."""


def run(arguments: argparse.Namespace) -> Report:
    findings = examine()
    broken = [finding.name for finding in findings if finding.status == "error"]
    data = {"ok": not broken, "checks": [finding._asdict() for finding in findings]}
    text = "\n".join(
        f"{status:8}{name:14}{detail}" + f"\n{'':22}cure: {cure}" * bool(cure)
        for name, status, detail, cure in findings
    )
    return Report(data, text, f"not working: {', '.join(broken)}" if broken else "")
