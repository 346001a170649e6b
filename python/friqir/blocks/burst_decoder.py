# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt

from .._runtime import to_pmt
from ..errors import SpoiledBurst
from ..link import Decoder
from ..link.frames import FrameLog
from ..waveform import Waveform
from ._pdus import pdus_of
from .runtime import BurstBlock, Piece, Result, data_port


class burst_decoder(BurstBlock):
    """LLR demapper, deinterleaver, soft Viterbi or LDPC decoder, descrambler and CRC.

    In: data symbols and their error variance, from an `lmmse_equalizer`.
    Out: PDUs on `pdus`, with `evm_db`, `sequence`, and the tags `snr_db` and `cfo_hz`. A dict on
    `reports` for each burst, as the `receiver` gives it.
    """

    def __init__(self, wf: Waveform) -> None:
        ports = [data_port(wf), data_port(wf, np.float32)]
        super().__init__(ports, publishes=["pdus", "reports"])
        self._wf, self._decoder = wf, Decoder(wf)
        self._log = FrameLog(self._decoder, wf.burst_len)

    def process(self, *bursts: Piece) -> Result:
        estimates, variance = bursts
        tags = estimates.first_tags()
        report = {key: pmt.to_double(tags[key]) for key in ("snr_db", "cfo_hz") if key in tags}
        report["sample_start"] = estimates.number * self._wf.burst_len
        frame = self._log.frame_of(
            report, lambda: self._decoder.decode(estimates.items, variance.items, report)
        )
        for pdu in pdus_of(frame.packets):
            self.publish("pdus", pdu)
        self.publish("reports", to_pmt(frame.report))
        if "reason" in frame.report:
            raise SpoiledBurst(frame.report["reason"])
        return Result()
