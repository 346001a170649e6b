# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that take whole bursts from their input streams."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..arrays import Array
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from ._burst_input import BurstInput
from ._burst_output import burst_tag
from ._framing import Kind, Piece, Port, Tag


def sample_port(wf: Waveform) -> Port:
    return Port(np.complex64, layout_of(wf).wf.burst_len)


def grid_port(wf: Waveform) -> Port:
    return Port(np.complex64, layout_of(wf).wf.symbols, wf.subcarriers)


def data_port(wf: Waveform, dtype: type = np.complex64) -> Port:
    return Port(dtype, layout_of(wf).data_per_burst)


class Result(NamedTuple):
    """An array for each output, and tags for their first items."""

    arrays: Sequence[Array] = ()
    tags: dict[str, Any] | None = None


class BurstBlock(BurstInput):
    """Gathers one burst from each input, pairs them by number, and calls `process`.

    Tags of the first input go on to the same part of the output burst. A spoiled burst is counted
    and leaves as zeros with a `spoiled` tag, so that parallel streams stay in step. A burst that
    is cut off, or has no partner, is counted and dropped. An `rx_freq` tag between bursts moves
    to the next.
    """

    _retune: Sequence[Tag] = ()

    @abstractmethod
    def process(self, *bursts: Piece) -> Result:
        """The work on one burst from each input. May raise `SpoiledBurst`."""

    def _accept(self, index: int, piece: Piece) -> None:
        if index == 0 and piece.kind is Kind.WHOLE:
            piece.tags[:0], self._retune = self._retune, ()
        elif index == 0:
            tunings = [tag._replace(offset=0) for tag in piece.tags if tag.key == "rx_freq"]
            self._retune = tunings[-1:] or self._retune
        if piece.kind is not Kind.WHOLE:
            return
        self._ready[index] = piece
        bursts = [burst for burst in self._ready if burst]
        if len(bursts) < len(self._ready):
            return
        newest = max(burst.number for burst in bursts)
        if bursts[0].number < newest:
            self._count_spoiled("a burst has no partner on the other input")
        if all(burst.number == newest for burst in bursts):
            self._ready = [None] * len(bursts)
            self._process_and_emit(bursts)
        else:
            self._ready = [burst if burst.number == newest else None for burst in bursts]

    def _process_and_emit(self, bursts: list[Piece]) -> None:
        first = bursts[0]
        try:
            if "spoiled" in first.first_tags():
                raise SpoiledBurst("a burst was spoiled upstream")
            result = self.process(*bursts)
            self._bursts += 1
        except Exception as error:
            self._count_spoiled(str(error) if isinstance(error, SpoiledBurst) else repr(error))
            result = Result([port.zeros() for port in self._outputs], {"spoiled": pmt.PMT_T})

        own = [Tag(0, key, value) for key, value in (result.tags or {}).items()]
        passed = [tag for tag in first.tags if tag.key not in (result.tags or {})]
        tags = [
            [burst_tag(first.number), *own]
            + [tag._replace(offset=tag.offset * port.items // len(first.items)) for tag in passed]
            for port in self._outputs
        ]
        self._emit(result.arrays, tags)
