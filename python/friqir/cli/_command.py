# SPDX-License-Identifier: GPL-3.0-or-later
"""What every subcommand stands on. It needs only the standard library, as `doctor` must."""

import io
import os
import re
import signal
import sys
import time
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, suppress
from importlib import import_module
from typing import Any, NamedTuple

_MULTIPLES = {"": 0, "k": 3, "K": 3, "M": 6, "G": 9, "g": 9, "T": 12}
_UNITS = "", "Hz", "hz", "S/s", "sps", "Sps"
# Each suffix's power of ten. A bare m is left out: it is typed for mega, metres and minutes too.
_SUFFIXES = {prefix + unit: power for prefix, power in _MULTIPLES.items() for unit in _UNITS}
_SUFFIXES |= {"dB": 0, "s": 0, "ms": -3, "us": -6, "µs": -6, "u": -6, "µ": -6, "ns": -9}
INTERRUPTED = 130  # the exit status
_TIME_TO_END = 5  # seconds
_QUANTITY = re.compile(r"([-+]?[\d.]+)(?:[eE]([-+]?\d+))? ?(\D+)")


class Report(NamedTuple):
    """A result as JSON and as text, which may come in pieces.

    A `problem` goes to standard error, and fails the command.
    """

    data: dict[str, Any]
    text: str | Iterator[str]
    problem: str = ""
    was_interrupted: bool = False


def number(text: str) -> float:
    """Whole or not: the check of each parameter decides, so 2048.0 and 20e6 pass as integers.

    It may have an SI suffix and a unit, as in 20M, 5.8GHz or 10ms.
    """
    for plain in int, float:
        with suppress(ValueError):
            return plain(text)
    if not (quantity := _QUANTITY.fullmatch(text.strip())):
        raise ValueError(text)
    digits, exponent, suffix = quantity.groups("0")
    if suffix not in _SUFFIXES:
        known = "k, M or G, with or without Hz or S/s; s, ms or us; or dB"
        raise ArgumentTypeError(f"{text!r} ends in {suffix!r}, and a suffix must be {known}")
    return float(f"{digits}e{int(exponent) + _SUFFIXES[suffix]}")  # a product would round twice


def seconds(text: str) -> float:
    """A `number` for a short time, where a bare m can only be milli."""
    return number(f"{text}s" if text.endswith("m") else text)


def progress_bar(total: int, unit: str, **options: Any) -> Any:
    """On standard error, if that is a terminal. The options are tqdm's."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, **options)


def say(message: str) -> None:
    """A standard error that has gone, as after a hang-up, is no reason to stop tidying up."""
    try:
        print(f"friqir: {message}", file=sys.stderr, flush=True)
    except OSError:
        silence(2)


def silence(descriptor: int) -> None:
    """Points a standard stream that has failed or is closed at the null device."""
    null = os.open(os.devnull, os.O_WRONLY)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)


def load(name: str) -> Any:
    """A module, or an ImportError. Without the tracebacks that a mismatched NumPy prints itself."""
    try:
        with redirect_stderr(io.StringIO()):
            return import_module(name, __package__)
    except (ImportError, AttributeError, RuntimeError, SystemError, ValueError) as error:
        what = "gr-friqir" if name.startswith(".") else name
        raise ImportError(f"cannot load {what}: {error}") from error


class _Endings:
    """Ctrl-C, SIGTERM and a hang-up, unless the parent had us ignore one, as `nohup` does.

    The first ends the command. Others would break into its tidying up, so they count only once
    that has taken 5 s.
    """

    def __init__(self) -> None:
        self._came_at: float | None = None
        self._raises = True

    def handle(self) -> None:
        """From now on an ending raises `KeyboardInterrupt`."""
        self._came_at, self._raises = None, True
        self._set(self._on_ending)

    def only_note(self) -> Callable[[], bool]:
        """From now on none raises, and a late second one exits at once. Returns `has_come`."""
        self._raises = False
        return self.has_come

    def has_come(self) -> bool:
        return self._came_at is not None

    def release(self) -> None:
        """For Python's exit, during which an exception would show a traceback."""
        self._set(signal.SIG_IGN if self.has_come() else signal.SIG_DFL)

    def _set(self, handler: Any) -> None:
        for ending in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            if signal.getsignal(ending) is not signal.SIG_IGN:
                signal.signal(ending, handler)

    def _on_ending(self, ending: int, _: object) -> None:
        now, earlier = time.monotonic(), self._came_at
        if earlier is not None and (ending == signal.SIGHUP or now - earlier < _TIME_TO_END):
            return
        self._came_at = now
        if self._raises:
            raise KeyboardInterrupt
        if earlier is not None:
            # Python's own exit would abort while a flowgraph is stuck. Recordings survive this.
            with suppress(OSError):
                os.write(2, b"friqir: interrupted\n")
            os._exit(INTERRUPTED)


ENDINGS = _Endings()
