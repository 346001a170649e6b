# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks in which each burst takes a path of its own."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..arrays import Complex
from ..waveform import Waveform
from .runtime import BurstBlock, Piece, sample_port


class PropagationBlock(BurstBlock, ABC):
    """As many samples leave as came, with the same tags. Gaps send nothing."""

    def __init__(self, wf: Waveform) -> None:
        super().__init__([sample_port(wf)], [sample_port(wf)], keeps_gaps=True)

    @abstractmethod
    def propagate(self, burst: Piece, tags: dict[str, Any]) -> Complex:
        """What arrives of a burst, whose tail is added to what follows. It may add to `tags`."""

    def start(self) -> None:
        self._tail: Complex = np.zeros(0, np.complex64)

    def work(self, batch: list[list[Piece]]) -> None:
        ((piece,),), tags = batch, dict[str, Any]()
        count = len(piece.items)
        arriving = self._tail[:0] if piece.is_gap else self.propagate(piece, tags)
        samples = np.pad(arriving, (0, max(count, len(arriving), len(self._tail)) - len(arriving)))
        with np.errstate(all="ignore"):  # NaN and infinity pass on, for a receiver to count
            samples[: len(self._tail)] += self._tail
        self._tail = samples[count:]
        self._bursts += piece.is_whole
        self.emit(samples[:count], tags=tags, like=piece)
