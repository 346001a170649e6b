# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks in which each burst takes a path of its own."""

from abc import abstractmethod

import numpy as np

from ..arrays import Complex
from ..waveform import Waveform
from ._burst_block import sample_port
from ._burst_input import BurstInput
from ._burst_output import burst_tag
from ._framing import Kind, Piece


class PropagationBlock(BurstInput):
    """As many samples leave as came, with the same tags. Gaps send nothing.

    A burst that the end of the stream cuts off never leaves, since no block is told of the end.
    """

    def __init__(self, wf: Waveform) -> None:
        super().__init__([sample_port(wf)], [sample_port(wf)])

    @abstractmethod
    def propagate(self, burst: Piece) -> Complex:
        """What arrives of a burst. Whatever outlasts it is added to the samples that follow."""

    def _new_stream(self) -> None:
        super()._new_stream()
        self._tail: Complex = np.zeros(0, np.complex64)

    def _accept(self, index: int, piece: Piece) -> None:
        count, is_gap = len(piece.items), piece.kind is Kind.GAP
        arriving = self._tail[:0] if is_gap else self.propagate(piece)
        samples = np.pad(arriving, (0, max(count, len(arriving), len(self._tail)) - len(arriving)))
        with np.errstate(all="ignore"):  # NaN and infinity pass on, for a receiver to count
            samples[: len(self._tail)] += self._tail
        self._tail = samples[count:]
        self._bursts += piece.kind is Kind.WHOLE
        self._emit([samples[:count]], [[burst_tag(piece.number)] * (not is_gap) + piece.tags])
