# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C, and the signal by which other programs ask for the same."""

import signal
from collections.abc import Callable


def heeded_endings() -> list[signal.Signals]:
    """Those that the parent did not have us ignore, as a shell does for a background job."""
    endings = signal.SIGINT, signal.SIGTERM
    return [ending for ending in endings if signal.getsignal(ending) is not signal.SIG_IGN]


def note_first_ending() -> Callable[[], bool]:
    """From now on only a second one interrupts. Returns a function that tells of the first.

    An exception could strike while a flowgraph starts or stops, and leave it half running.
    """
    has_come = False

    def note(*_: object) -> None:
        nonlocal has_come
        if has_come:
            raise KeyboardInterrupt
        has_come = True

    for ending in heeded_endings():
        signal.signal(ending, note)
    return lambda: has_come
