# SPDX-License-Identifier: GPL-3.0-or-later
"""What a report says was amiss with a burst's samples, in words."""

from collections.abc import Container

_CAUSES = {
    "missing_first_symbols": "the burst's start is missing, as when a transmitter comes on late",
    "missing_samples": "samples are missing, as after an overflow",
    "inserted_samples": "samples were inserted, as after an underflow",
    "missing_last_symbols": "the burst's end is missing or drowned",
}


def likely_causes(report: Container[str]) -> list[str]:
    """They hold no numbers, so that a block logs each only once."""
    return [cause for key, cause in _CAUSES.items() if key in report]
