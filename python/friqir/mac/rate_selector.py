# SPDX-License-Identifier: GPL-3.0-or-later
"""Which scheme a receiver should ask for, from its reports."""

import math
from collections.abc import Mapping
from typing import Any

from ..link import BurstFormat
from ..waveform import Waveform
from .schemes import Scheme, ladder_of, threshold_db

_SNR_WEIGHT = 1 / 4
_SNR_STEP_DB = 3.0  # a change that is believed at once
_HYSTERESIS_DB = 0.3
_HYSTERESIS = 1.03  # in goodput
_LOSS_WEIGHT = 1 / 16
_FORGETTING = 1 / 200
_FRESH_START_DB = 2.0
_CODEWORDS_A_PACKET = 10


def _loss_in(report: Mapping[str, Any]) -> float:
    """The share of its packets that a burst lost, roughly."""
    if report.get("codewords"):
        return min(_CODEWORDS_A_PACKET * report["failed_codewords"] / report["codewords"], 1.0)
    return float(not report.get("crc_ok", True))


class RateSelector:
    """Of the schemes whose threshold the SNR reaches, takes the one with most bits (1 - loss)^2.

    The loss is the outer loop, for where the SNR flatters. It is a running mean for each scheme,
    and counts as at least that of any more robust one. The square makes a clean scheme win over a
    slightly faster one that needs retransmissions. Losses that strike all schemes alike, as
    interference does, leave the choice alone.

    The next faster scheme's loss is slowly forgotten, so that it is tried again. Any scheme's is
    forgotten at once when the SNR is 2 dB over that at which it failed.

    Attributes:
        snr_db: the smoothed SNR, or None before the first report.
    """

    def __init__(self, wf: Waveform) -> None:
        BurstFormat(wf)
        self.ladder = ladder_of(wf)
        self._thresholds = [threshold_db(wf, scheme) for scheme in self.ladder]
        self._bits = [scheme.bits for scheme in self.ladder]
        self._loss = [0.0] * len(self.ladder)
        self._failed_at = [math.inf] * len(self.ladder)
        self._rung = 0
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
                self._loss[rung] = 0.0
            elif rung <= used + 1:
                self._loss[rung] *= 1 - _FORGETTING
        self._loss[used] += _LOSS_WEIGHT * (loss - self._loss[used])
        if loss:
            self._failed_at[used] = snr_db

    def _best_rung(self, snr_db: float) -> int:
        goodputs, loss = [], 0.0
        for rung, threshold in enumerate(self._thresholds):
            if rung and snr_db < threshold - _HYSTERESIS_DB * (rung <= self._rung):
                break
            loss = max(loss, self._loss[rung])
            goodputs.append(
                self._bits[rung] * (1 - loss) ** 2 * _HYSTERESIS ** (rung == self._rung)
            )
        return goodputs.index(max(goodputs))
