# SPDX-License-Identifier: GPL-3.0-or-later
"""Which scheme a receiver should ask for, from its reports."""

import math
from collections.abc import Mapping
from typing import Any

from ..link import BurstFormat
from ..waveform import Waveform
from .schemes import PACKET_BYTES, Scheme, ladder_of, threshold_db

_SNR_WEIGHT = 1 / 4
_SNR_STEP_DB = 3.0  # a change that is believed at once
_HYSTERESIS_DB = 0.3
_HYSTERESIS = 1.03  # in goodput
_LOSS_WEIGHT = 1 / 16
_FORGETTING = 1 / 200
_FRESH_START_DB = 2.0
_FAILURES_TO_BISECT = 3
_CODEWORDS_A_PACKET = 10


def _loss_in(report: Mapping[str, Any]) -> float:
    """The share of its packets that a burst lost, roughly."""
    if report.get("codewords"):
        return min(_CODEWORDS_A_PACKET * report["failed_codewords"] / report["codewords"], 1.0)
    return float(not report.get("crc_ok", True))


class RateSelector:
    """Of the schemes whose threshold the SNR reaches, takes the one with most bits (1 - loss)^n.

    The loss is the outer loop, for where the SNR flatters. It is a running mean for each scheme,
    and counts as at least that of any more robust one. So losses that strike all schemes alike, as
    interference does, hardly move the choice. n is the number of bursts that a 1,500-byte packet
    touches, and at least 2, so that a clean scheme wins over a slightly faster one with losses.

    Three failures in a row halve the way back to the last scheme that worked, and each success then
    allows one step up. The next faster scheme's loss is slowly forgotten, so that it is tried
    again. Any scheme's is forgotten at once when the SNR is 2 dB over that at which it failed.

    Attributes:
        snr_db: the smoothed SNR, or None before the first report.
    """

    def __init__(self, wf: Waveform) -> None:
        BurstFormat(wf)
        self.ladder = ladder_of(wf)
        self._thresholds = [threshold_db(wf, scheme) for scheme in self.ladder]
        self._bits = [scheme.bits for scheme in self.ladder]
        self._powers = [1 + max(PACKET_BYTES / scheme.capacity(wf), 1) for scheme in self.ladder]
        self.reset()

    def reset(self) -> None:
        self._loss = [0.0] * len(self.ladder)
        self._failed_at = [math.inf] * len(self.ladder)
        self._rung = self._last_good = self._failures_in_a_row = 0
        self._ceiling = len(self.ladder)
        self.snr_db: float | None = None

    @property
    def scheme(self) -> Scheme:
        return self.ladder[self._rung]

    def update(self, report: Mapping[str, Any]) -> None:
        """Takes the report on one burst. One that names no scheme only tells the SNR."""
        measured = float(report.get("snr_db", math.nan))
        if not math.isfinite(measured):
            return
        if self.snr_db is None or abs(measured - self.snr_db) > _SNR_STEP_DB:
            self.snr_db = measured
        self.snr_db += _SNR_WEIGHT * (measured - self.snr_db)

        used = Scheme(report.get("modulation", ""), report.get("code_rate", ""))
        if used in self.ladder:
            self._learn(self.ladder.index(used), _loss_in(report), self.snr_db)
        self._rung = self._best_rung(self.snr_db)

    def _learn(self, used: int, loss: float, snr_db: float) -> None:
        for rung in range(len(self.ladder)):
            if snr_db > self._failed_at[rung] + _FRESH_START_DB:
                self._loss[rung], self._failed_at[rung] = 0.0, math.inf
                self._ceiling = len(self.ladder)
            elif rung <= used + 1:
                self._loss[rung] *= 1 - _FORGETTING
        self._loss[used] += _LOSS_WEIGHT * (loss - self._loss[used])
        if loss:
            self._failed_at[used] = snr_db

        self._failures_in_a_row = self._failures_in_a_row + 1 if loss > 0.5 else 0
        if not self._failures_in_a_row:
            self._last_good, self._ceiling = used, max(self._ceiling, used + 1)
        elif self._failures_in_a_row >= _FAILURES_TO_BISECT:
            self._ceiling = max((min(self._last_good, used - 1) + used) // 2, 0)

    def _best_rung(self, snr_db: float) -> int:
        goodputs, loss = [], 0.0
        for rung, threshold in enumerate(self._thresholds[: self._ceiling + 1]):
            if rung and snr_db < threshold - _HYSTERESIS_DB * (rung <= self._rung):
                break
            loss = max(loss, self._loss[rung])
            goodput = self._bits[rung] * (1 - loss) ** self._powers[rung]
            goodputs.append(goodput * (_HYSTERESIS if rung == self._rung else 1))
        return goodputs.index(max(goodputs))
