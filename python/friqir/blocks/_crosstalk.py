# SPDX-License-Identifier: GPL-3.0-or-later
"""Placing a burst by the cross-talk from a radio's transmitter to its own receiver."""

import numpy as np

from ..arrays import Complex
from ..errors import SpoiledBurst
from ..radar.alignment import find_delay
from ..waveform import Waveform
from ._radio_time import Scheduled, tail_waveform

_UNHEARD = "a burst was not heard: it was late, or the cross-talk is too weak"
_INDEPENDENT_SAMPLES = 64  # so many never have a tenth of their usual power by chance


class Crosstalk:
    """Measures the delay on the first burst that is heard, and checks each burst against it."""

    def __init__(self, wf: Waveform) -> None:
        self._wf, self._tail_wf = wf, tail_waveform(wf)
        self._least_share = min(8 / wf.symbol_len, 0.5)  # noise has 1 / symbol_len
        occupied = max(wf.subcarriers - 2 * wf.guard, 1)
        self._stretch = _INDEPENDENT_SAMPLES * wf.subcarriers // occupied
        self.delay: int | None = None

    def align(self, sent: Scheduled, heard: Complex) -> Complex:
        """The burst within `heard`, which starts when it was sent. Raises `SpoiledBurst`."""
        wf = self._wf
        if self.delay is None:
            match = find_delay(self._tail_wf, sent.tail, heard[wf.burst_len - len(sent.tail) :])
            fits = match and match.start + wf.burst_len <= len(heard)
            if not (match and fits and match.share > self._least_share):
                raise SpoiledBurst(_UNHEARD)
            self.delay = match.start
        burst = heard[self.delay : self.delay + wf.burst_len]

        # The sink's report of a late burst may come after the burst, so the samples are asked.
        tail = burst[-len(sent.tail) :]
        gain, energy = _gain(sent.tail, tail), _energy(tail)
        if not gain**2 * _energy(sent.tail) > self._least_share * energy / 2:
            raise SpoiledBurst(_UNHEARD)
        if not _gain(sent.head, burst[: len(sent.head)]) > gain / 2:
            raise SpoiledBurst("a burst was late, and lost its start")
        if _has_a_hole(burst, self._stretch):
            raise SpoiledBurst("a burst has a hole: the transmitter ran out of samples")

        # A radio's filters ring before the strongest path, so each symbol's end holds a little of
        # the next. The prefix has a clean copy of it.
        early = min(wf.cp_len, wf.subcarriers) // 8
        symbols = burst.reshape(wf.symbols, -1)
        symbols[:, wf.symbol_len - early :] = symbols[:, wf.cp_len - early : wf.cp_len]
        return burst


def _has_a_hole(burst: Complex, stretch: int) -> bool:
    parts = burst[: len(burst) // stretch * stretch].view(np.float32).reshape(-1, 2 * stretch)
    energies = np.einsum("ij,ij->i", parts, parts)
    return bool(len(energies) and energies.min() < np.median(energies) / 10)


def _energy(samples: Complex) -> float:
    return float(np.vdot(samples, samples).real)


def _gain(sent: Complex, heard: Complex) -> float:
    return float(abs(np.vdot(sent, heard))) / max(_energy(sent), 1e-30)
