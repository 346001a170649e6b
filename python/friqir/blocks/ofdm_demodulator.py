# SPDX-License-Identifier: GPL-3.0-or-later
from ..waveform import Waveform, demodulate
from .runtime import BurstBlock, Piece, Result, grid_port, sample_port


class ofdm_demodulator(BurstBlock):
    """Prefix removal and FFT.

    In: samples. Out: a grid.

    On bursts with no gaps it equals stock Keep M in N, Stream to Vector and a forward FFT, shifted
    and with a window of 1/sqrt(subcarriers).
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([sample_port(wf)], [grid_port(wf)])
        self._wf = wf

    def process(self, *bursts: Piece) -> Result:
        return Result([demodulate(self._wf, bursts[0].items)])
