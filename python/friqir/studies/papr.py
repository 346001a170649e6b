# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak-to-average power ratio of the transmitter's symbols."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import _kernels, checks
from ..arrays import Array, decibels
from ..files import write_csv
from ..link import Transmitter
from ..waveform import Waveform, layout_of

_STEPS_PER_DB, _HIGHEST_DB = 100, 60


@dataclass(frozen=True)
class PaprCurve:
    """The share of `symbols` OFDM symbols whose PAPR is above each level: the CCDF."""

    levels_db: Array
    probability: Array
    symbols: int

    def level_at(self, probability: float) -> float | None:
        """The level exceeded so often. None if fewer than ten symbols would exceed it."""
        if probability * self.symbols < 10:
            return None
        return float(self.levels_db[np.argmax(self.probability <= probability)])

    def rows(self) -> list[dict[str, float]]:
        pairs = zip(self.levels_db.tolist(), self.probability.tolist(), strict=True)
        return [{"papr_db": level, "probability": share} for level, share in pairs]


def full_packet(wf: Waveform, rng: np.random.Generator) -> bytes:
    """Random bytes that fill one burst."""
    return rng.bytes(Transmitter(wf).queue.largest_whole)


def papr_curve(
    wf: Waveform,
    count: int = 200_000,
    oversampling: int = 1,
    seed: int = 0,
    on_progress: Callable[[int], object] = lambda symbols: None,
) -> PaprCurve:
    """Over `count` symbols with random data: each one's peak, against the mean power of all.

    Oversampling finds the peaks between samples, which an amplifier sees. The preamble is fixed,
    and left out.
    """
    count = checks.integer("count", count, 1, 10**12)
    most = min(64, 2**26 // (wf.symbols * wf.subcarriers))
    size = wf.subcarriers * checks.integer("oversampling", oversampling, 1, most)
    rng, sender = np.random.default_rng(checks.seed(seed)), Transmitter(wf)
    modem, margin = _kernels.Ofdm(size, 0), (size - wf.subcarriers) // 2
    average = wf.amplitude**2 * np.count_nonzero(layout_of(wf).occupied) / size

    histogram = np.zeros(_HIGHEST_DB * _STEPS_PER_DB, np.int64)
    for done in range(0, count, wf.symbols - wf.preamble_symbols):
        sender.queue.push(full_packet(wf, rng))
        grid = sender.next_grid()[wf.preamble_symbols :][: count - done]
        samples = modem.modulate(np.pad(grid, [(0, 0), (margin, margin)])).reshape(-1, size)
        peaks = (samples.real**2 + samples.imag**2).max(axis=1)
        steps = np.ceil(decibels(peaks / average) * _STEPS_PER_DB).clip(0).astype(int)
        histogram += np.bincount(steps, minlength=len(histogram))
        on_progress(len(grid))

    first, last = np.flatnonzero(histogram)[[0, -1]]
    kept = np.arange(max(first - 1, 0), last + 1)
    return PaprCurve(kept / _STEPS_PER_DB, (count - histogram.cumsum()[kept]) / count, count)


def save_papr(by_rule: Mapping[str, PaprCurve], folder: Path) -> None:
    from ..display import curves, plots

    rows = [{"rule": rule, **row} for rule, curve in by_rule.items() for row in curve.rows()]
    write_csv(folder / "papr.csv", rows)
    lines = {rule: (curve.levels_db, curve.probability) for rule, curve in by_rule.items()}
    plots.save_as(curves.draw_papr(lines), folder / "papr.png")
