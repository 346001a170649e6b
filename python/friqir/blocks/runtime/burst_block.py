# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that turn each burst into one burst, or into messages."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pmt

from ..._runtime import Piece
from ...arrays import Array
from ...errors import SpoiledBurst
from .block import Block
from .ports import Port


class Result(NamedTuple):
    """An array for each output, and tags for their first items."""

    arrays: Sequence[Array] = ()
    tags: dict[str, Any] | None = None


def fault_upstream(burst: Piece) -> SpoiledBurst | None:
    tags = burst.first_tags()
    # File Meta Source repeats every tag that it has met, each time with an `rx_rate`.
    is_spoiled = "spoiled" in tags and not ("rx_rate" in tags and burst.items.any())
    return SpoiledBurst("a burst was spoiled upstream") if is_spoiled else None


class BurstBlock(Block):
    """Calls `process` with one burst from each input, paired by number.

    A spoiled burst leaves as zeros with a `spoiled` tag, so that parallel streams stay in step.
    """

    def __init__(
        self, inputs: Sequence[Port], outputs: Sequence[Port] = (), **options: Any
    ) -> None:
        super().__init__(inputs, outputs, **options)
        self._burst_len = inputs[0].items if inputs[0].symbol else 0
        self._bursts = self._spoiled = 0

    def burst_count(self) -> int:
        """How many bursts went through unspoiled."""
        return self._bursts

    def spoiled_count(self) -> int:
        """How many bursts were spoiled, cut off, without a partner or without their tag."""
        return self._spoiled + self._core.lost()

    def dropped_count(self) -> int:
        """How many bursts still waited at its input when the flowgraph stopped or was locked."""
        return self._core.dropped()

    def process(self, *bursts: Piece) -> Result:
        """The work on one burst from each input. Any exception spoils that burst alone."""
        return Result([burst.items for burst in bursts])

    def work(self, batch: list[list[Piece]]) -> None:
        for bursts in batch:
            try:
                result: Result | Exception = fault_upstream(bursts[0]) or self.process(*bursts)
            except Exception as error:
                result = error.with_traceback(None)  # which would tie this block in a cycle
            self.answer(bursts[0], result)

    def answer(self, burst: Piece, result: Result | Exception) -> None:
        tags: dict[str, Any] = {"spoiled": None}
        if isinstance(result, Exception):
            self._spoiled += 1
            self.warn_once(str(result) if isinstance(result, SpoiledBurst) else repr(result))
            result = Result([port.zeros() for port in self._outputs], {"spoiled": pmt.PMT_T})
        else:
            self._bursts += 1
        if self._burst_len and burst.start != burst.number * self._burst_len:  # there were pauses
            tags["sample_start"] = pmt.from_uint64(burst.start)
        self.emit(*result.arrays, tags=tags | (result.tags or {}), like=burst)
