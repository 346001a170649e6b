# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that turn each sample into one sample."""

from abc import ABC, abstractmethod

from ..arrays import Complex
from .runtime import Block, Piece, stream_port


class SampleBlock(Block, ABC):
    """Calls `process` on whatever samples there are. Tags pass unchanged."""

    def __init__(self) -> None:
        super().__init__([stream_port(2**15)], [stream_port(2**18)])

    @abstractmethod
    def process(self, samples: Complex) -> Complex: ...

    def work(self, batch: list[list[Piece]]) -> None:
        self.emit(self.process(batch[0][0].items), like=batch[0][0])
