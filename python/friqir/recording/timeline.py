# SPDX-License-Identifier: GPL-3.0-or-later
"""When a recording's samples were taken."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from ..arrays import Array
from .captures import Capture, instant_of
from .datetimes import parse_datetime

_HOST_JITTER = 0.1  # seconds. A clock that falls behind the samples by more at once has been set
_FINEST = 1e-9  # seconds


class Timeline:
    """Samples are counted, with those that `core:global_index` says were lost.

    Where `core:datetime` is later than that count by more than the clock's resolution and jitter
    explain, the recorder paused.

    Attributes:
        pauses: the index of the first sample after each, and the seconds of all pauses up to there.
        is_exact: whether the clock resolves samples and shows no jitter.
        warnings: what is wrong with the times, each after the recording's `name`.
    """

    def __init__(
        self, captures: Sequence[Capture], length: int, sample_rate: float, name: str
    ) -> None:
        self._captures, self._rate, self._name = captures, sample_rate, name
        self.pauses: list[tuple[int, float]] = []
        self.warnings: list[str] = []
        self.is_exact = True
        stamped, times, resolution = self._read([one for one in captures if one.start < length])
        if len(stamped) < 2:
            return
        counted = np.array([one.start + one.lost for one in stamped], float) / sample_rate
        late, ticks = times - (counted - counted[0]), np.diff(times)
        if (ticks == 0).any() and (ticks > 0).any():  # a clock that is coarser than its digits
            resolution = max(resolution, min(ticks[ticks > 0].min(), 1))

        steps = np.diff(late)
        was_set = steps < -(resolution + _HOST_JITTER)
        self._warn_of_going_back(stamped, was_set | (ticks < 0))
        late[1:] -= np.cumsum(steps * was_set)
        falls = -steps[(steps < -_FINEST) & ~was_set]
        self.is_exact = resolution * sample_rate < 1.001 and not (falls > 1.001 * resolution).any()
        # Jitter shows as time that falls behind the samples about as often, or as far, as it gains.
        jitters = len(falls) >= len(steps) / 4 or falls.sum() > steps[steps > 0].sum() / 3
        doubt = 1.001 * resolution + (3 * falls.max() if jitters else 0)
        if stamped[-1].lost:  # this recorder counts what it loses, which no host's clock betters
            doubt += _HOST_JITTER
        ticks_in_ms = len(times) > 2 and np.allclose(times, times.round(3), 0, _FINEST)
        if not (ticks_in_ms and np.ptp(late) < 1e-3):  # a common tick, often padded with zeros
            self._find_pauses(stamped, late, doubt)

    def seconds(self, index: int) -> float:
        """From the first sample to this one."""
        return instant_of(self._captures, index) / self._rate + self.paused(index)

    def paused(self, index: int) -> float:
        """The seconds of all pauses before a sample."""
        count = bisect_right(self.pauses, index, key=lambda pause: pause[0])
        return self.pauses[count - 1][1] if count else 0.0

    def _read(self, captures: list[Capture]) -> tuple[list[Capture], Array, float]:
        """Those with a time, their seconds after the first, and the finest resolution of any."""
        parsed = [(one, parse_datetime(one.datetime)) for one in captures if one.datetime]
        stamps = [stamp for _, stamp in parsed if stamp]
        unread = [one for one, stamp in parsed if not stamp]
        if unread and len(parsed) > 1:
            self.warnings.append(
                f"{self._name}: core:datetime at sample {unread[0].start} is "
                f"{str(unread[0].datetime)[:40]!r}, and must be like 2024-01-31T12:00:00.005Z. "
                f"Captures with such a time ({len(unread)}) are taken to follow with no pause"
            )
        times, leaps = [Fraction(0)], 0
        for before, stamp in pairwise(stamps):
            leaps += before.is_leap_second and not stamp.is_leap_second
            times.append(stamp.seconds + leaps - stamps[0].seconds)
        # Some writers leave out the zeros at the end.
        resolution = max(min((stamp.resolution for stamp in stamps), default=0), _FINEST)
        return [one for one, stamp in parsed if stamp], np.array(times, float), resolution

    def _warn_of_going_back(self, stamped: list[Capture], goes_back: Array) -> None:
        if goes_back.any():
            first = stamped[1 + goes_back.argmax()]
            self.warnings.append(
                f"{self._name}: core:datetime goes backwards at {goes_back.sum()} of "
                f"{len(stamped)} captures, first at sample {first.start}: its clock was set, the "
                "captures are out of order or the sample rate is wrong. They are taken in their "
                "stored order, and times and speeds across those places may be wrong"
            )

    def _find_pauses(self, stamped: list[Capture], late: Array, doubt: float) -> None:
        # No pause is ever made up for, so a capture is no later than any that follows it.
        least = np.minimum.accumulate(late[::-1])[::-1]
        least -= least[0]
        if least[-1] <= doubt:
            return
        # A coarse clock makes steps of even pauses between captures of one length.
        even = np.linspace(0, late[-1], len(late))
        lengths = {after.start - before.start for before, after in pairwise(stamped)}
        if len(lengths) == 1 and late[-1] > 0 and np.abs(late - even).max() < doubt < late[-1] / 3:
            least, doubt = even, 0
        paused = 0.0
        for capture, seconds in zip(stamped, least.tolist(), strict=True):
            if seconds - paused > doubt:
                self.pauses.append((capture.start, paused := seconds))
