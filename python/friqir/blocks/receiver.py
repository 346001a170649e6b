# SPDX-License-Identifier: GPL-3.0-or-later
from ..link import Receiver
from ..waveform import Waveform
from ._burst_block import Result, sample_port
from ._framing import Piece
from ._pdus import PduSink


class receiver(PduSink):
    """Every block from `ofdm_demodulator` to `burst_decoder` in one.

    In: samples, with a tag on each burst's start, or with bursts in a row from the first sample.
    Out: PDUs on `pdus`, with `snr_db`, `evm_db`, `cfo_hz`, `sequence` and `sample_start`.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([sample_port(wf)])
        self._link = Receiver(wf)

    def process(self, *bursts: Piece) -> Result:
        self._publish(self._link.receive(bursts[0].items), sample_start=bursts[0].start)
        return Result()
