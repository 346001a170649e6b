# SPDX-License-Identifier: GPL-3.0-or-later
from ..channel import FrontEnd, Impairments
from ..waveform import Waveform
from .runtime import Block, Piece, stream_port


class front_end(Block):
    """The faults of a transmitter or a receiver: converter, imbalance, DC, amplifier and noises.

    In: samples for each channel. Out: as many, with the first one's tags. The arguments are
    those of `channel.FrontEnd`, and `radio.impairments_of` gives a real radio's.
    """

    def __init__(
        self, wf: Waveform, impairments: Impairments, side: str, channels: int = 1, seed: int = 0
    ) -> None:
        self._front_end = FrontEnd(wf, impairments, side, channels, seed)
        count = self._front_end.channels
        super().__init__([stream_port(2**15)] * count, [stream_port(2**18)] * count)

    def work(self, batch: list[list[Piece]]) -> None:
        (pieces,) = batch
        self.emit(*self._front_end.process([piece.items for piece in pieces]), like=pieces[0])
