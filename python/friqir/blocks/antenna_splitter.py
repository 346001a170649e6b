# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np

from .. import checks
from ..waveform import Waveform, antenna_signals
from .runtime import Block, Piece, stream_port


class antenna_splitter(Block):
    """What each of the waveform's `tx_antennas` sends: the same samples, with its own delay.

    In: samples. Out: as many for each antenna. Unlike with the stock Delay, tags keep their places,
    so that bursts start together on all outputs.
    """

    def __init__(self, wf: Waveform) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        port = stream_port(2**16)
        super().__init__([port], [port] * wf.tx_antennas)

    def start(self) -> None:
        wf = self._wf
        self._history = np.zeros((wf.tx_antennas - 1) * wf.tx_delay, np.complex64)

    def work(self, batch: list[list[Piece]]) -> None:
        ((piece,),), kept = batch, len(self._history)
        samples = np.concatenate([self._history, piece.items])
        self._history = samples[len(samples) - kept :]
        self.emit(*antenna_signals(self._wf, samples)[:, kept:], like=piece)
