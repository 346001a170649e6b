# SPDX-License-Identifier: GPL-3.0-or-later
"""Radar bursts through imbalanced radios, and the levels in their maps."""

import numpy as np
from gnuradio.friqir import Imbalance
from gnuradio.friqir.channel import Scene
from gnuradio.friqir.radar import RangeDoppler
from gnuradio.friqir.waveform import demodulate, modulate

from .common import db, random_burst

PAPER_RADIO = Imbalance.paper_transmitter(), Imbalance.paper_receiver()
BALANCED = Imbalance(), Imbalance()


def echoes(wf, targets, count, radio=PAPER_RADIO, snr_db=40, first=0):
    """The received and the sent grid of bursts in a row. The SNR is that of a 0 dB target."""
    tx, rx = radio
    for number in range(first, first + count):
        rng = np.random.default_rng(number)
        _, grid = random_burst(wf, rng)
        sent = tx.apply(modulate(wf, grid))
        echo = Scene(wf, targets, ici=False).echo(sent, number * wf.burst_time)[: wf.burst_len]
        noise = rng.standard_normal(2 * len(echo), np.float32).view(np.complex64)
        yield demodulate(wf, rx.apply(echo + noise * (10 ** (-snr_db / 20) / 2**0.5))), grid


class Levels:
    """One burst's map in dB, read at the places of the targets and of their ghosts."""

    def __init__(self, wf, received, sent, number=0, radio=PAPER_RADIO):
        self._wf, self._time = wf, number * wf.burst_time
        self.map = db(
            RangeDoppler(wf, delay=radio[0].delay + radio[1].delay)(received, sent) + 1e-30
        )
        self.floor = np.median(self.map)

    def of(self, target):
        return self._around(*self._cell(target))

    def of_ghosts(self, target):
        """The strongest of the three, or the one of a static target."""
        wf, (row, column) = self._wf, self._cell(target)
        up, out = (0, wf.subcarriers // 2) if wf.rule == "iqir" else (wf.symbols // 2, 0)
        places = [(row + up, column + out), (up - row, column + out), (-row, column)]
        return max(self._around(*place) for place in places[: 3 if row else 1])

    def _cell(self, target):
        distance = target.range_m + target.velocity_mps * self._time
        wf = self._wf
        return round(target.velocity_mps / wf.velocity_resolution), round(
            distance / wf.range_resolution
        )

    def _around(self, row, column):
        rows = np.arange(row - 1, row + 2) + len(self.map) // 2
        near = self.map.take(rows, 0, mode="wrap")
        return near.take(range(column - 1, column + 2), 1, mode="wrap").max()
