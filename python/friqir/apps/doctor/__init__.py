# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks of an installation. They import only the standard library, and probe the rest."""

from concurrent.futures import ThreadPoolExecutor

from . import companion, core, extras
from .causes import Finding


def examine() -> list[Finding]:
    with ThreadPoolExecutor(4) as pool:
        findings = list(pool.map(lambda check: check(), core.CHECKS))
        working = {finding.name for finding in findings if finding.status != "error"}
        # A check whose foundation is broken would only repeat that fault.
        more = [*companion.CHECKS, *extras.GNURADIO_CHECKS] if "gnuradio" in working else []
        more += extras.CHECKS if "numpy" in working else []
        return findings + list(pool.map(lambda check: check(), more))
