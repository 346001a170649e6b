# SPDX-License-Identifier: GPL-3.0-or-later
"""What every subcommand stands on. It needs only the standard library, as `doctor` must."""

import io
import signal
import sys
from collections.abc import Callable
from contextlib import redirect_stderr
from importlib import import_module
from typing import Any, NamedTuple


class Report(NamedTuple):
    """A result as JSON and as text. A `problem` goes to standard error, and fails the command."""

    data: dict[str, Any]
    text: str
    problem: str = ""
    was_interrupted: bool = False


def number(text: str) -> float:
    """Whole or not: the check of each parameter decides, so 2048.0 and 20e6 pass as integers."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def progress_bar(total: int, unit: str, **options: Any) -> Any:
    """On standard error, if that is a terminal. The options are tqdm's."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, **options)


def say(message: str) -> None:
    print(f"friqir: {message}", file=sys.stderr)


def load(name: str) -> Any:
    """A module, or an ImportError. Without the tracebacks that a mismatched NumPy prints itself."""
    try:
        with redirect_stderr(io.StringIO()):
            return import_module(name, __package__)
    except (ImportError, AttributeError, RuntimeError, SystemError, ValueError) as error:
        what = "gr-friqir" if name.startswith(".") else name
        raise ImportError(f"cannot load {what}: {error}") from error


def heeded_endings() -> list[signal.Signals]:
    """Ctrl-C and SIGTERM, unless the parent had us ignore one, as for a background job."""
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
