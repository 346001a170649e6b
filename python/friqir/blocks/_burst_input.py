# SPDX-License-Identifier: GPL-3.0-or-later
"""The input side of every block that works on whole bursts."""

from abc import abstractmethod
from collections.abc import Sequence

import pmt

from ..arrays import Array
from ._burst_output import BurstOutput
from ._framing import Framer, Kind, Piece, Port, Tag
from ._napping import Napper


def _buffer_request(inputs: Sequence[Port]) -> int:
    """Half the items that each input buffer should hold.

    While one input loses bursts, the other's wait in its buffer, and a full one would stop the
    source that feeds both. So two inputs get room for 4 to 64 bursts, as 32 MiB allow.
    """
    port = min(inputs, key=lambda port: port.items)
    if len(inputs) == 1:
        return port.items
    return port.items * min(max(2**24 // port.burst_bytes, 2), 32)


class BurstInput(BurstOutput):
    """Cuts each input into pieces for `_accept`, which may hold a whole burst in `_ready`."""

    def __init__(
        self,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        optional_outputs: int = 0,
        together: int = 1,
    ) -> None:
        super().__init__(inputs, outputs, optional_outputs, together=together)
        self._bursts = self._spoiled = 0
        self._stopped = False
        self._new_stream()
        if outputs:
            # Upstream buffers are sized from this rate, for all inputs alike, and nothing else
            # uses it here. A sink with such a rate would never see the end of its stream.
            self.set_relative_rate(1, _buffer_request(inputs))

    def burst_count(self) -> int:
        """How many bursts went through unspoiled."""
        return self._bursts

    def spoiled_count(self) -> int:
        """How many bursts were spoiled, cut off or without a partner."""
        return self._spoiled + (self._stopped and self._holds_part_of_a_burst())

    def start(self) -> bool:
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
        needed = [0] * ninputs
        needed[min(range(ninputs), key=self._progress)] = 1
        return needed

    def handle_general_work(
        self, room: int, waiting: list[int], inputs: list[object], outputs: list[object]
    ) -> int:
        wanted = self._inputs[0].items - self._framers[0].filled
        if not (self._unsent or self._ready[0]) and self._napper.naps(waiting[0], wanted):
            return 0
        return super().handle_general_work(room, waiting, inputs, outputs)

    def _new_stream(self) -> None:
        self._napper = Napper()
        self._framers = [Framer(port) for port in self._inputs]
        self._ready: list[Piece | None] = [None] * len(self._inputs)

    def _holds_part_of_a_burst(self) -> bool:
        return self._progress(0) > 0

    def _progress(self, index: int) -> float:
        return 1 if self._ready[index] else self._framers[index].filled / self._inputs[index].items

    def _work(self, input_items: list[Array]) -> bool:
        if not self._outputs:  # the scheduler ends a sink as soon as any one input runs dry
            input_items = [items[: min(map(len, input_items))] for items in input_items]
        gateway, indices = self.gateway, range(len(input_items))
        tags = [self._tags_of(index, len(input_items[index])) for index in indices]
        starts = [gateway.nitems_read(index) for index in indices]
        rests, has_taken = list(input_items), False

        while self._flush() and (index := self._next_input(rests, has_taken)) is not None:
            rest = rests[index]
            position = starts[index] + len(input_items[index]) - len(rest)
            count, piece = self._framers[index].take(rest, position, tags[index])
            rests[index], has_taken = rest[count:], has_taken or count > 0
            if piece and piece.kind is Kind.CUT_OFF and index == 0:
                self._count_spoiled("a burst was cut off by the next")
            if piece:
                self._accept(index, piece)

        self._settle()
        for index, waiting in enumerate(self._ready):
            if waiting:
                self._framers[index].keep(waiting)
            gateway.consume(index, len(input_items[index]) - len(rests[index]))
        return True

    def _next_input(self, rests: list[Array], may_wait: bool) -> int | None:
        """The one that is farthest behind, of those that have more to give.

        Between bursts, part of the next may be left for another call, which may find it whole. A
        burst that lies whole in the buffers is never copied.
        """
        chosen, least, are_whole = None, 1.0, True
        for index, rest in enumerate(rests):
            progress = self._progress(index)
            if progress < least and len(rest):
                chosen, least = index, progress
            may_wait = may_wait and not progress
            are_whole = are_whole and len(rest) >= self._inputs[index].items
        return None if may_wait and not (are_whole and self._has_room_for(1)) else chosen

    def _tags_of(self, index: int, count: int) -> list[Tag]:
        tags = self.gateway.get_tags_in_window(index, 0, count)
        return [Tag(tag.offset, pmt.write_string(tag.key), tag.value) for tag in tags]

    @abstractmethod
    def _accept(self, index: int, piece: Piece) -> None: ...

    def _settle(self) -> None:
        """The last chance to use the pieces of this call."""

    def _count_spoiled(self, reason: str) -> None:
        self._spoiled += 1
        self._warn_once(reason)
