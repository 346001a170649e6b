# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that take whole bursts from their input streams."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from ..arrays import Array
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from ._burst_output import BurstOutput, burst_tag
from ._framing import Framer, Kind, Piece, Port, Tag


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


class BurstBlock(BurstOutput):
    """Gathers one burst from each input, pairs them by number, and calls `process`.

    Tags of the first input go on to the same part of the output burst. A spoiled burst is counted
    and leaves as zeros with a `spoiled` tag, so that parallel streams stay in step. A burst that
    is cut off, or has no partner, is counted and dropped.
    """

    def __init__(
        self, inputs: Sequence[Port], outputs: Sequence[Port], optional_outputs: int = 0
    ) -> None:
        super().__init__(inputs, outputs, optional_outputs)
        self._inputs = inputs
        self._bursts = self._spoiled = 0
        self._stopped = False
        self._new_stream()
        if outputs:
            # Upstream buffers are sized from this rate, for all inputs alike, and nothing else
            # uses it here. A sink with such a rate would never see the end of its stream.
            self.set_relative_rate(1, min(port.items for port in inputs) * len(inputs))

    def process(self, *bursts: Piece) -> Result:
        """The work on one burst from each input. May raise `SpoiledBurst`."""
        raise TypeError(f"{type(self).__name__} must implement process")

    def burst_count(self) -> int:
        """How many bursts went through unspoiled."""
        return self._bursts

    def spoiled_count(self) -> int:
        """How many bursts were spoiled, cut off or without a partner."""
        return self._spoiled + (self._stopped and self._holds_part_of_a_burst())

    def start(self) -> bool:
        if self.nitems_read(0) == 0:  # a new run, not an unlock
            self._spoiled = self.spoiled_count()
            self._new_stream()
        self._stopped = False
        return super().start()

    def stop(self) -> bool:
        self._stopped = True
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        if not self._outputs:
            return [1] * ninputs
        if self._unsent:
            return [0] * ninputs  # so that the last burst gets out after the input has ended
        behind = min(range(ninputs), key=self._progress)
        return [int(index == behind) for index in range(ninputs)]

    def _new_stream(self) -> None:
        self._framers = [Framer(port) for port in self._inputs]
        self._ready: list[Piece | None] = [None] * len(self._inputs)

    def _holds_part_of_a_burst(self) -> bool:
        return self._progress(0) > 0

    def _progress(self, index: int) -> float:
        return 1 if self._ready[index] else self._framers[index].filled / self._inputs[index].items

    def _work(self, input_items: list[Array]) -> bool:
        if not self._outputs:  # the scheduler ends a sink as soon as any one input runs dry
            input_items = [items[: min(map(len, input_items))] for items in input_items]
        tags = [self._tags_of(index, len(items)) for index, items in enumerate(input_items)]
        taken = [0] * len(input_items)

        while self._flush():
            hungry = [
                index
                for index, items in enumerate(input_items)
                if not self._ready[index] and taken[index] < len(items)
            ]
            if not hungry:
                break
            index = min(hungry, key=self._progress)
            position = self.nitems_read(index) + taken[index]
            rest = input_items[index][taken[index] :]
            count, piece = self._framers[index].take(rest, position, tags[index])
            taken[index] += count
            if piece:
                self._accept(index, piece)

        for index, waiting in enumerate(self._ready):
            if waiting:
                self._framers[index].keep(waiting)
            self.consume(index, taken[index])
        return True

    def _tags_of(self, index: int, count: int) -> list[Tag]:
        tags = self.get_tags_in_window(index, 0, count)
        return [Tag(tag.offset, pmt.write_string(tag.key), tag.value) for tag in tags]

    def _accept(self, index: int, piece: Piece) -> None:
        if piece.kind is Kind.CUT_OFF and index == 0:
            self._count_spoiled("a burst was cut off by the next")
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

    def _count_spoiled(self, reason: str) -> None:
        self._spoiled += 1
        self._warn_once(reason)
