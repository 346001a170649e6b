# SPDX-License-Identifier: GPL-3.0-or-later
from ..link import Encoder
from ..waveform import Waveform
from ._pdus import PduSource
from .runtime import data_port


class burst_encoder(PduSource):
    """Header, CRC, scrambler, code, interleaver and constellation.

    In: PDUs of bytes on `pdus`; optionally `scheme`, as for a `transmitter`.
    Out: data symbols for a `mapper`.

    With `continuous`, bursts with no payload fill the time when there is nothing to send.
    """

    def __init__(self, wf: Waveform, continuous: bool = False) -> None:
        link = Encoder(wf)
        super().__init__(wf, link, lambda _: [link.next_symbols()], [data_port(wf)], continuous)
