# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts, and confidence intervals for errors that come in clusters.

A bad channel gives many errors at once, so bits are not independent trials, but channels are. The
spread of the errors over the channels tells how many independent bits the count is worth, and the
interval is Clopper and Pearson's for that many: Korn and Graubard's method for clustered surveys.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array

_TAIL = (1 - 0.95) / 2  # on each side of the 95% interval
_LEAST_FAILED_CHANNELS = 30  # with fewer, the spread itself is too uncertain to stop on


class Tally(NamedTuple):
    """Sums over the channels of one point. Their size does not grow with the channels."""

    channels: int = 0
    failed_channels: int = 0
    errors: int = 0
    squared_errors: int = 0

    def plus(self, errors: Sequence[int]) -> Tally:
        return Tally(
            self.channels + len(errors),
            self.failed_channels + sum(count > 0 for count in errors),
            self.errors + sum(errors),
            self.squared_errors + sum(count**2 for count in errors),
        )

    @property
    def variance(self) -> float:
        """Of the errors in one channel."""
        n = self.channels
        return (n * self.squared_errors - self.errors**2) / (n * (n - 1))

    def is_within(self, precision: float) -> bool:
        """Whether the interval reaches no further from the estimate than this share of it."""
        if not precision or self.failed_channels < _LEAST_FAILED_CHANNELS:
            return False
        spread = math.sqrt(max(self.variance * self.channels, self.errors))
        return 1.96 * spread <= precision * self.errors


@dataclass(frozen=True)
class BerPoint:
    """`ber_low` and `ber_high` are the 95% interval. With no errors, `ber_high` is a bound."""

    ebn0_db: float
    bits: int
    errors: int
    ber: float
    ber_low: float
    ber_high: float
    is_bound: bool
    channels: int
    failed_channels: int


def binomial_interval(seen: ArrayLike, unseen: ArrayLike) -> tuple[Array, Array]:
    """Clopper and Pearson's 95% interval for a probability, from the counts of both outcomes."""
    from scipy.special import betaincinv

    seen, unseen = np.asarray(seen), np.asarray(unseen)
    low = np.where(seen > 0, betaincinv(seen, unseen + 1, _TAIL), 0)
    return low, np.where(unseen > 0, betaincinv(seen + 1, unseen, 1 - _TAIL), 1)


def ber_points(ebn0_db: Sequence[float], tallies: Sequence[Tally], bits: int) -> list[BerPoint]:
    """The points with any channels, by ascending Eb/N0. Each channel carried `bits` bits."""
    from scipy import special

    # With no errors to go by, they might come in clusters as large as at the last point that had
    # some. If none had, a single bad channel might get half its bits wrong.
    cluster = bits / 2
    points = []
    for level, tally in sorted(zip(ebn0_db, tallies, strict=True)):
        if not tally.channels:
            continue
        total = tally.channels * bits
        ber = tally.errors / total
        if 0 < ber < 1 and tally.channels > 1:
            widening = special.stdtrit(tally.channels - 1, _TAIL) / special.ndtri(_TAIL)
            cluster = max(tally.variance / (bits * ber * (1 - ber)), 1) * widening**2
        trials = max(total / cluster, 1)
        wrong, right = ber * trials, (1 - ber) * trials
        low, high = binomial_interval(wrong, right)
        interval, counts = (float(low), float(high)), (tally.channels, tally.failed_channels)
        points.append(BerPoint(level, total, tally.errors, ber, *interval, not wrong, *counts))
    return points


def ebn0_for(points: Sequence[BerPoint], ber: float, column: str = "ber") -> float | None:
    """Where a curve first falls through `ber`, by log interpolation. None if it is not seen to."""
    for before, after in pairwise(points):
        above, below = getattr(before, column), getattr(after, column)
        if above >= ber > below > 0:
            share = math.log(above / ber) / math.log(above / below)
            return before.ebn0_db + share * (after.ebn0_db - before.ebn0_db)
    return None
