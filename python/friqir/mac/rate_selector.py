# SPDX-License-Identifier: GPL-3.0-or-later
"""Which scheme a receiver should ask for, from its reports."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..link import BurstFormat
from ..waveform import Waveform
from .schemes import PACKET_BYTES, Scheme, schemes_of, threshold_db

_SNR_WEIGHT = 1 / 4
_SNR_STEP_DB = 3.0  # a larger change is not smoothed
_HYSTERESIS_DB = 0.3
_HYSTERESIS = 1.03  # in goodput
_LOSS_WEIGHT = 1 / 16
_FORGETTING = 1 / 200
_SMALL_LOSS = 0.1
_FRESH_START_DB = 2.0
_FAILURES_TO_RETREAT = 3
_LEAST_RETREAT_DB = 0.5
_CLIMB_DB = 0.4  # for each success
_CODEWORDS_A_PACKET = 10


def _loss_in(report: Mapping[str, Any]) -> float:
    """The share of its packets that a burst lost, roughly."""
    if report.get("codewords"):
        return min(_CODEWORDS_A_PACKET * report["failed_codewords"] / report["codewords"], 1.0)
    return float(not report.get("crc_ok", True))


@dataclass
class _Record:
    """What is known of one scheme. `failed_at` is the SNR of its latest failure."""

    threshold: float
    bits: float
    bursts_a_packet: float
    easier: list["_Record"]
    loss: float = 0.0
    failed_at: float = math.inf

    @property
    def easier_loss(self) -> float:
        return max((record.loss for record in self.easier), default=0.0)

    @property
    def goodput(self) -> float:
        return self.bits * (1 - max(self.loss, self.easier_loss)) ** self.bursts_a_packet


class RateSelector:
    """Of the schemes whose threshold the SNR reaches, takes the one with most bits (1 - loss)^n.

    n is the number of bursts that a 1,500-byte packet touches, and at least 2, so that a clean
    scheme wins over a slightly faster one with losses.

    The loss is the outer loop, for where the SNR flatters. It is a running mean for each scheme,
    and counts as at least that of any easier one: with no higher modulation and no higher code
    rate. So a notch, which defeats high code rates, leaves high modulations to be tried, and phase
    noise does the reverse. Interference strikes all alike, and so hardly moves the choice.

    Three failures in a row halve the way back, in threshold, to the last scheme that worked, and
    successes then lift that ceiling. Losses are slowly forgotten, the easiest schemes' first, so
    that those are tried again. They are forgotten at once when the SNR has risen by 2 dB.

    Attributes:
        schemes: those to choose from, the most robust first.
        scheme: the choice.
        snr_db: the smoothed SNR, or None before the first report.
    """

    def __init__(self, wf: Waveform) -> None:
        BurstFormat(wf)  # refuses a burst that is too small
        self._wf, self.schemes = wf, schemes_of(wf)
        self.reset()

    def reset(self) -> None:
        self._records: dict[Scheme, _Record] = {}
        for scheme in self.schemes:
            easier = [record for other, record in self._records.items() if other.is_within(scheme)]
            bursts = 1 + max(PACKET_BYTES / scheme.capacity(self._wf), 1)
            threshold = threshold_db(self._wf, scheme)
            self._records[scheme] = _Record(threshold, scheme.bits, bursts, easier)
        self.scheme = self.schemes[0]
        self.snr_db: float | None = None
        self._ceiling, self._last_good = math.inf, self._records[self.scheme].threshold
        self._failures_in_a_row, self._is_fall_pending = 0, False

    def update(self, report: Mapping[str, Any], is_rare: bool = False) -> None:
        """Takes the report on one burst. One that names no scheme only tells the SNR.

        A fall of over 3 dB is believed at the second report, as one burst may have been hit by
        itself. If bursts are rare it is believed at once, and one failure counts as three: waiting
        for more would take long, and caution costs a link that is mostly idle nothing.
        """
        measured = float(report.get("snr_db", math.nan))
        if not math.isfinite(measured):
            return
        has_fallen = self.snr_db is not None and measured < self.snr_db - _SNR_STEP_DB
        self._is_fall_pending = has_fallen and not (is_rare or self._is_fall_pending)
        if self._is_fall_pending:
            return
        if self.snr_db is None or abs(measured - self.snr_db) > _SNR_STEP_DB:
            self.snr_db = measured
        self.snr_db += _SNR_WEIGHT * (measured - self.snr_db)

        used = Scheme(report.get("modulation", ""), report.get("code_rate", ""))
        if used in self._records:
            self._forget(self._records[used], self.snr_db)
            loss = _loss_in(report)
            for _ in range(_FAILURES_TO_RETREAT if is_rare and loss else 1):
                self._learn(used, loss, self.snr_db)
        self.scheme = self._best(self.snr_db)

    def _forget(self, used: _Record, snr_db: float) -> None:
        for record in self._records.values():
            if snr_db > record.failed_at + _FRESH_START_DB:
                record.loss, record.failed_at, self._ceiling = 0.0, math.inf, math.inf
            elif record.loss and record.easier_loss <= used.loss + _SMALL_LOSS:
                record.loss *= 1 - _FORGETTING

    def _learn(self, scheme: Scheme, loss: float, snr_db: float) -> None:
        used = self._records[scheme]
        used.loss += _LOSS_WEIGHT * (loss - used.loss)
        if loss:
            used.failed_at = snr_db

        self._failures_in_a_row = self._failures_in_a_row + 1 if loss > 0.5 else 0
        if not self._failures_in_a_row:
            self._last_good = used.threshold
            self._ceiling += _CLIMB_DB
        elif self._failures_in_a_row >= _FAILURES_TO_RETREAT:
            retreat = max((used.threshold - self._last_good) / 2, _LEAST_RETREAT_DB)
            self._ceiling = used.threshold - retreat
            for harder, record in self._records.items():
                if scheme.is_within(harder) and record.loss < used.loss:
                    record.loss, record.failed_at = used.loss, snr_db

    def _best(self, snr_db: float) -> Scheme:
        goodputs = {self.schemes[0]: 0.0}
        for scheme, record in self._records.items():
            is_in_use = scheme == self.scheme
            if record.threshold <= min(snr_db + _HYSTERESIS_DB * is_in_use, self._ceiling):
                goodputs[scheme] = record.goodput * (_HYSTERESIS if is_in_use else 1)
        return max(goodputs, key=goodputs.__getitem__)
