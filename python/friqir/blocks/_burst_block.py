# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that take whole bursts from their input streams."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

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


class PairingBlock(BurstInput):
    """Gathers one burst from each input, and pairs them by number.

    Tags of the first input go on to the same part of the output burst. A spoiled burst is counted
    and leaves as zeros with a `spoiled` tag, so that parallel streams stay in step. A burst that
    is cut off, or has no partner, is counted and dropped. An `rx_freq` tag between bursts moves
    to the next.
    """

    _retune: Sequence[Tag] = ()

    @abstractmethod
    def _take_pair(self, bursts: list[Piece]) -> None:
        """Must lead to one call of `_answer`."""

    def _accept(self, index: int, piece: Piece) -> None:
        if index == 0 and piece.kind is Kind.WHOLE:
            piece.tags[:0], self._retune = self._retune, ()
        elif index == 0:
            tunings = [tag._replace(offset=0) for tag in piece.tags if tag.key == "rx_freq"]
            self._retune = tunings[-1:] or self._retune
        if piece.kind is not Kind.WHOLE:
            return
        self._ready[index] = piece
        if not all(self._ready):
            return
        bursts = cast("list[Piece]", self._ready)
        numbers = [burst.number for burst in bursts]
        newest = max(numbers)
        if min(numbers) == newest:
            self._ready = [None] * len(bursts)
            self._take_pair(bursts)
            return
        if numbers[0] < newest:
            self._count_spoiled("a burst has no partner on the other input")
        self._ready = [burst if burst.number == newest else None for burst in bursts]

    def _answer(self, first: Piece, result: Result | Exception) -> None:
        if isinstance(result, Exception):
            self._count_spoiled(str(result) if isinstance(result, SpoiledBurst) else repr(result))
            result = Result([port.zeros() for port in self._outputs], {"spoiled": pmt.PMT_T})
        else:
            self._bursts += 1

        own, tags = result.tags or {}, []
        for port in self._outputs:
            row = [burst_tag(first.number)]
            for key, value in own.items():
                row.append(Tag(0, key, value))
            for offset, key, value in first.tags:
                if key not in own:
                    row.append(Tag(offset * port.items // len(first.items), key, value))
            tags.append(row)
        self._emit(result.arrays, tags)


def fault_upstream(first: Piece) -> SpoiledBurst | None:
    is_spoiled = first.tags and "spoiled" in first.first_tags()
    return SpoiledBurst("a burst was spoiled upstream") if is_spoiled else None


class BurstBlock(PairingBlock):
    """Calls `process` on each pair."""

    @abstractmethod
    def process(self, *bursts: Piece) -> Result:
        """The work on one burst from each input. May raise `SpoiledBurst`."""

    def _take_pair(self, bursts: list[Piece]) -> None:
        result: Result | Exception
        try:
            result = fault_upstream(bursts[0]) or self.process(*bursts)
        except Exception as error:
            result = error
        self._answer(bursts[0], result)
