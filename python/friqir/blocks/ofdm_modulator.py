# SPDX-License-Identifier: GPL-3.0-or-later
from ..waveform import Waveform, modulate
from .runtime import BurstBlock, Piece, Result, grid_port, sample_port


class ofdm_modulator(BurstBlock):
    """Inverse FFT and cyclic prefix.

    In: a grid. Out: samples.

    It equals a stock reverse FFT, shifted and with a window of 1/sqrt(subcarriers), and a stock
    OFDM Cyclic Prefixer.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([grid_port(wf)], [sample_port(wf)])
        self._wf = wf

    def process(self, *bursts: Piece) -> Result:
        return Result([modulate(self._wf, bursts[0].items)])
