# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

from ..arrays import Array
from ..link import Encoder
from ..waveform import Waveform
from ._burst_block import data_port
from ._pdus import PduSource


class burst_encoder(PduSource):
    """Header, CRC, scrambler, convolutional code, interleaver and constellation.

    In: PDUs of bytes on `pdus`. Out: data symbols for a `mapper`.

    With `continuous`, bursts with no payload fill the time when there is nothing to send.
    """

    def __init__(self, wf: Waveform, continuous: bool = False) -> None:
        encoder = Encoder(wf)
        super().__init__(encoder.queue, [data_port(wf)], continuous)
        self._encoder = encoder

    def next_burst(self) -> Sequence[Array]:
        return [self._encoder.next_symbols()]
