# SPDX-License-Identifier: GPL-3.0-or-later
"""Ghost cancellation: deciding which fitted imbalance to believe, and undoing it."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex
from ..errors import SpoiledBurst
from ..waveform import Waveform
from .calibration import Calibration, undoing_factors
from .cleaning import CleaningStep
from .echoes import Echoes
from .imbalance_fit import BurstFit

# Gains are in log-likelihood. A ghost 15 dB over the floor is worth about 20.
_WORTH_A_CHANGE = 20
_LUCK_OF_A_FIT = 15
_AS_GOOD = 0.8
_MOST_TRIES, _MOST_PATIENCE = 4, 64
_A_PEAK, _CANCELLED, _WEAKENED = 20, 5, 1.4  # ratios of power


class _Claim(NamedTuple):
    """A fit that has yet to be believed, made at burst number `made`.

    `patience` is 0 if it cancels more than chance could explain. Otherwise it is the number of
    bursts after which a real object in the ghost's place would have moved enough to show.
    """

    series: Array
    made: int
    patience: int


class GhostCanceller(CleaningStep):
    """Learns the transmitter's and the receiver's imbalance from echoes, and undoes both.

    One burst cannot always tell a ghost from an object that happens to be in a ghost's place. But
    an imbalance stays as it is, and objects move apart. So a fit is used only once it has also
    predicted a later burst, and a much later one if one or two objects could be the cause. Until
    one has, as on a balanced radio, grids pass unchanged.

    Args:
        calibration: what to start from.
        interval: learn from one burst in so many while nothing changes. 0 never learns.
    """

    def __init__(
        self, wf: Waveform, calibration: Calibration | None = None, interval: int = 8
    ) -> None:
        super().__init__(wf)
        self._interval = checks.integer("interval", interval, 0, 10**9)
        self._claim: _Claim | None = None
        self._count = self._tries = 0
        self.forget()
        if calibration is not None:
            checks.instance("calibration", calibration, Calibration).check_tuning(wf)
            calibration.check_receivers(1)
            self._believe(calibration.series)

    @property
    def calibration(self) -> Calibration:
        """What is being undone. Its series are zero until there is any."""
        return Calibration(self._carrier_freq, self._wf.sample_rate, *self._series)

    def forget(self) -> None:
        self._believe(Calibration(1, 1).series)
        self._wait = 0

    def clean(self, echoes: Echoes, with_leakage: Complex | None = None) -> Complex:
        """It learns best from the leakage, so give the samples from before any cancellation too."""
        self._count += 1
        self._wait -= 1
        if self._interval and self._wait <= 0:
            loud = echoes if with_leakage is None else Echoes(self._wf, with_leakage, echoes.sent)
            self._learn(BurstFit(loud))
        if not self._series.any():
            return echoes.received
        return _kernels.undo_imbalance(echoes.received, echoes.sent, *self._factors)

    def prime(self, bursts: Iterable[tuple[ArrayLike, ArrayLike]]) -> None:
        """Learns ahead from as few (received, sent) as it takes, so that first maps are clean too.

        If there is only one, it is believed by itself unless moving objects could be the cause.
        """
        self.prime_each([self], (([received], sent) for received, sent in bursts))

    @staticmethod
    def prime_each(
        cancellers: Sequence["GhostCanceller"],
        bursts: Iterable[tuple[Iterable[ArrayLike], ArrayLike]],
    ) -> None:
        """The same for a canceller on each antenna, in one pass over the bursts."""
        used, unsure = dict.fromkeys(cancellers, 0), set(cancellers)
        for by_antenna, sent in islice(bursts, _MOST_PATIENCE):
            for one, received in zip(cancellers, by_antenna, strict=False):
                if one in unsure:
                    with suppress(SpoiledBurst):
                        one._count += 1
                        one._learn(BurstFit(Echoes(one._wf, received, sent)))
                        used[one] += 1
                        if not one._claim or one._tries > _MOST_TRIES:
                            unsure.remove(one)
            if not unsure:
                break
        for one in cancellers:
            if used[one] == 1 and one._claim and not one._claim.patience:
                one._believe(one._claim.series)
            one._claim = None  # the same bursts must not bear it out

    def _believe(self, series: Array) -> None:
        self._series, self._factors = series, undoing_factors(series, self._wf.subcarriers)
        self._claim, self._tries = None, 0

    def _learn(self, burst: BurstFit) -> None:
        claim, self._claim = self._claim, None
        self._wait = self._interval
        before = burst.evidence(self._series)
        if before.hoped_gain() < _WORTH_A_CHANGE:
            self._tries = 0
            return

        fitted, after = burst.refined(self._series, before)
        old_cost = burst.cost(self._series, after)
        best = old_cost - after.cost(after.values)
        if claim:
            foreseen = old_cost - burst.cost(claim.series, after)
            is_exact = foreseen > max(best - _LUCK_OF_A_FIT, _WORTH_A_CHANGE / 2)
            if is_exact and self._count - claim.made >= claim.patience:
                self._believe((claim.series + fitted) / 2)
                return
            if is_exact:
                self._claim = claim
                return
            if not claim.patience and foreseen > max(_AS_GOOD * best, _WORTH_A_CHANGE):
                self._believe(fitted)
                return
        if best > _WORTH_A_CHANGE and (patience := self._patience(burst, fitted)) is not None:
            self._claim = _Claim(fitted, self._count, patience)
            self._tries += 1
            if self._tries < _MOST_TRIES:  # or a scene that never settles would take all the time
                self._wait = 1

    def _patience(self, burst: BurstFit, fitted: Array) -> int | None:
        """That of a `_Claim`, or None if the fit removes neither a peak nor a raised floor."""
        from scipy.ndimage import maximum_filter

        wf = self._wf
        before, after = (abs(burst.map(series)) ** 2 for series in (self._series, fitted))
        floor, new_floor = (max(np.median(p), 1e-9 * before.max()) for p in (before, after))
        if floor > _WEAKENED * new_floor:  # as in standard OFDM
            return 0
        peaks = (before == maximum_filter(before, 5, mode="wrap")) & (before > _A_PEAK * floor)
        rows, columns = np.nonzero(peaks & (before > _WEAKENED * after))
        cancelled = np.count_nonzero(before[rows, columns] > _CANCELLED * after[rows, columns])
        if not cancelled:
            return None
        # Two imbalances can explain any two peaks, but no third. And nothing moves at just v_max.
        moving = abs(rows - wf.symbols / 2) >= 1
        if cancelled > 2 or not moving.any():
            return 0
        # A peak that moves by a cell leaves about a third of its power, which must reach 20 dB.
        cells = math.sqrt(300 * floor / before[rows, columns][moving].min())
        cells_a_burst = wf.max_velocity / 4 * wf.burst_time / wf.range_resolution
        return min(math.ceil(cells / cells_a_burst), _MOST_PATIENCE)
