# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, and the signal by which other programs ask for the same."""

import signal
from collections.abc import Callable


def heeded_endings() -> list[signal.Signals]:
    """Those that the parent did not have us ignore, as a shell does for a background job."""
    endings = signal.SIGINT, signal.SIGTERM
    return [ending for ending in endings if signal.getsignal(ending) is not signal.SIG_IGN]


def handle_endings(noted_only: int = 0) -> Callable[[], bool]:
    """From now on each raises `KeyboardInterrupt`, except the first so many.

    Returns a function that tells whether any has come.
    """
    count = 0

    def handle(*_: object) -> None:
        nonlocal count
        count += 1
        if count > noted_only:
            raise KeyboardInterrupt

    for ending in heeded_endings():
        signal.signal(ending, handle)
    return lambda: count > 0
