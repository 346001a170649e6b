# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks in which each burst takes a path of its own."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pmt

from ..arrays import Complex
from ..waveform import Waveform
from .runtime import BurstBlock, Piece, sample_port


class PropagationBlock(BurstBlock, ABC):
    """As many samples leave as came, with the same tags. Gaps send nothing.

    Several inputs are paired by bursts, so their gaps are left out, and `sample_start` tags say so.
    """

    def __init__(self, wf: Waveform, inputs: int = 1, outputs: int = 1) -> None:
        port = sample_port(wf)
        super().__init__([port] * inputs, [port] * outputs, keeps_gaps=inputs == 1)

    @abstractmethod
    def propagate(self, bursts: list[Piece], tags: dict[str, Any]) -> Complex:
        """What arrives of each input's burst, as [sample] or [output, sample].

        Its tail is added to what follows. It may add to `tags`.
        """

    def start(self) -> None:
        self._tail: Complex = np.zeros((len(self._outputs), 0), np.complex64)
        self._tail_start = 0

    def work(self, batch: list[list[Piece]]) -> None:
        (pieces,), tags = batch, dict[str, Any]()
        piece, count = pieces[0], len(pieces[0].items)
        tail = self._tail[:, max(piece.start - self._tail_start, 0) :]
        if len(pieces) > 1 and piece.start != piece.number * count:
            tags["sample_start"] = pmt.from_uint64(piece.start)
        arriving = tail[:, :0] if piece.is_gap else np.atleast_2d(self.propagate(pieces, tags))
        length = max(count, arriving.shape[1], tail.shape[1])
        samples = np.pad(arriving, ((0, 0), (0, length - arriving.shape[1])))
        with np.errstate(all="ignore"):  # NaN and infinity pass on, for a receiver to count
            samples[:, : tail.shape[1]] += tail
        self._tail, self._tail_start = samples[:, count:], piece.start + count
        self._bursts += piece.is_whole
        self.emit(*samples[:, :count], tags=tags, like=piece)
