# SPDX-License-Identifier: GPL-3.0-or-later
"""The output side of every block that works on whole bursts."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pmt
from gnuradio import gr

from .. import BURST_TAG
from ..arrays import Array
from ._buffer_views import view_of
from ._framing import Port, Tag
from ._python_block import WORK_CALLED_PRODUCE, WORK_DONE, PythonBlock

_symbol = lru_cache(maxsize=64)(pmt.intern)


def burst_tag(number: int) -> Tag:
    return Tag(0, BURST_TAG, pmt.from_uint64(number))


def _signature(ports: Sequence[Port], optional: int) -> "gr.py_io_signature":
    return gr.py_io_signature(len(ports) - optional, len(ports), [port.signature for port in ports])


def _apart_from(buffers: list[Array], items: Array) -> Array:
    """A result may be a view of an input, which the scheduler will write over."""
    return items.copy() if any(np.may_share_memory(items, one) for one in buffers) else items


class BurstOutput(PythonBlock, gr.basic_block):
    """Hands results to the scheduler in whatever chunks it has room for.

    It asks for buffers that hold whole bursts, since a call into Python is dear, but does not
    depend on getting them. `together` is how many it would like in a call. A subclass implements
    `_work`.
    """

    def __init__(
        self,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        optional_outputs: int = 0,
        name: str = "",
        together: int = 1,
    ) -> None:
        signatures = _signature(inputs, 0), _signature(outputs, optional_outputs)
        gr.basic_block.__init__(self, name or type(self).__name__, *signatures)
        self._inputs, self._outputs, self._together = inputs, outputs, together
        self._unsent: list[Array] = []
        self._room: list[Array] = []
        self._written: list[int] = []
        self._warned: set[str] = set()
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for index, port in enumerate(outputs):
            # The scheduler offers half of it at once, so small bursts go two to a call.
            bursts = 2 * max(port.at_most(together), 2 if port.burst_bytes <= 2**20 else 1)
            self.set_min_output_buffer(index, bursts * port.items + 2)

    def start(self) -> bool:
        self._unsent = []  # a restart, or an unlock, empties the buffers and counts from 0 again
        return super().start()

    def handle_general_work(
        self, room: int, waiting: list[int], inputs: list[object], outputs: list[object]
    ) -> int:
        """What GNU Radio calls, with a capsule for each connected port."""
        return self.general_work(
            list(map(view_of, inputs, self._inputs, waiting)),
            list(map(view_of, outputs, self._outputs, [room] * len(outputs))),
        )

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        self._room, self._written = output_items, [0] * len(output_items)
        try:
            more_to_come = self._work(input_items)
            self._unsent = [_apart_from(input_items, rest) for rest in self._unsent]
        except Exception as error:
            return self._give_up(error)
        finally:
            self._room = []
        for index, count in enumerate(self._written):
            self.gateway.produce(index, count)
        return WORK_CALLED_PRODUCE if more_to_come or any(self._written) else WORK_DONE

    @abstractmethod
    def _work(self, input_items: list[Array]) -> bool:
        """Alternates `_flush` and `_emit`. Returns False once nothing more will ever come."""

    def _has_room_for(self, bursts: int) -> bool:
        for index, room in enumerate(self._room):
            if len(room) - self._written[index] < bursts * self._outputs[index].items:
                return False
        return True

    def _place_for(self, index: int, later: int = 0) -> Array | None:
        """Where the next burst or a later one goes, if it fits. Built there, it is not copied."""
        items = self._outputs[index].items
        start = self._written[index] + later * items
        place = self._room[index][start : start + items]
        return place if len(place) == items else None

    def _emit(self, results: Sequence[Array], tags: Sequence[Sequence[Tag]]) -> None:
        """Queues an array and its tags for each output. `_flush` must have returned True."""
        self._unsent = list(results[: len(self._room)])
        for index, count in enumerate(self._written):
            start = self.gateway.nitems_written(index) + count
            for tag in tags[index]:
                self.gateway.add_item_tag(index, start + tag.offset, _symbol(tag.key), tag.value)

    def _flush(self) -> bool:
        """Writes what there is room for, and returns whether that was all."""
        if not self._unsent:
            return True
        is_all = True
        for index, unsent in enumerate(self._unsent):
            room = self._room[index][self._written[index] :]
            count = min(len(room), len(unsent))
            room[:count] = unsent[:count]
            self._unsent[index] = unsent[count:]
            self._written[index] += count
            is_all = is_all and count == len(unsent)
        if is_all:
            self._unsent = []
        return is_all

    def _warn_once(self, message: str) -> None:
        if message not in self._warned and len(self._warned) < 16:
            self._warned.add(message)
            self.logger.warn(f"{message} (further cases are only counted)")
