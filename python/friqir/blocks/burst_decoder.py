# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt

from ..link import Decoder
from ..waveform import Waveform
from ._burst_block import Result, data_port
from ._framing import Piece
from ._pdus import PduSink


class burst_decoder(PduSink):
    """LLR demapper, deinterleaver, soft Viterbi decoder, descrambler and CRC.

    In: data symbols and their error variance, from an `lmmse_equalizer`.
    Out: PDUs on `pdus`, with `evm_db`, `sequence`, and the tags `snr_db` and `cfo_hz`.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([data_port(wf), data_port(wf, np.float32)])
        self._decoder = Decoder(wf)

    def process(self, *bursts: Piece) -> Result:
        estimates, variance = bursts
        tags = estimates.first_tags()
        measured = {key: pmt.to_double(tags[key]) for key in ("snr_db", "cfo_hz") if key in tags}
        self._publish(self._decoder.decode(estimates.items, variance.items, measured))
        return Result()
