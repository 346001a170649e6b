# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt

from ..errors import SpoiledBurst
from ..link import Decoder
from ..waveform import Waveform
from ._pdus import pdu_of
from .runtime import BurstBlock, Piece, Result, data_port


class burst_decoder(BurstBlock):
    """LLR demapper, deinterleaver, soft Viterbi or LDPC decoder, descrambler and CRC.

    In: data symbols and their error variance, from an `lmmse_equalizer`.
    Out: PDUs on `pdus`, with `evm_db`, `sequence`, and the tags `snr_db` and `cfo_hz`.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([data_port(wf), data_port(wf, np.float32)], publishes=["pdus"])
        self._decoder = Decoder(wf)

    def process(self, *bursts: Piece) -> Result:
        estimates, variance = bursts
        tags = estimates.first_tags()
        measured = {key: pmt.to_double(tags[key]) for key in ("snr_db", "cfo_hz") if key in tags}
        for packet in self._decoder.decode(estimates.items, variance.items, measured):
            self.publish("pdus", pdu_of(packet))
        if (burst := self._decoder.latest) and burst.damage:
            raise SpoiledBurst(burst.damage)
        return Result()
