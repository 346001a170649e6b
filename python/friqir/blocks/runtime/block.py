# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of every block."""

import atexit
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..._runtime import Core, Piece, finish_python_threads
from ...arrays import Array
from .ports import Port

# Blocks that still run are stopped while Python is whole.
atexit.register(finish_python_threads)


def waiting_bursts(port: Port) -> int:
    """How many can wait for their partners: 4 to 64, as 32 MiB allow."""
    return max(4, min(2**25 // port.burst_bytes, 64))


def _buffered(ports: Sequence[Port], batch: int, waits_for_partner: bool = False) -> list[Port]:
    """With room for two calls, so that one can be filled during the other.

    While one input loses bursts, the other's wait in its buffer, and a full one would stop the
    source that feeds both. So the shortest of two gets more room.
    """
    shortest = min(ports, key=lambda port: port.items, default=None)

    def room(port: Port) -> int:
        bursts = 2 * batch
        if waits_for_partner and port == shortest:
            bursts = max(bursts, waiting_bursts(port))
        return port.buffer or bursts * port.items + 2

    return [port._replace(buffer=room(port)) for port in ports]


class Block:
    """A GNU Radio block whose methods run on a thread of its own, one at a time.

    A run calls `start`, then `work` and `receive` as there is something to do, `finish` if an input
    has ended, and `stop`. An exception in one is logged, and ends the block. All else that a stock
    block has, such as `nitems_read` or `post`, comes from the C++ block.

    Args:
        batch: how many bursts a call of `work` may bring, if they wait.
        keeps_gaps: `work` also gets the gaps, and the bursts that are cut off.
        listens, publishes: the names of its message ports.
    """

    def __init__(
        self,
        inputs: Sequence[Port] = (),
        outputs: Sequence[Port] = (),
        *,
        optional_outputs: int = 0,
        batch: int = 1,
        keeps_gaps: bool = False,
        listens: Iterable[str] = (),
        publishes: Iterable[str] = (),
    ) -> None:
        name, self._outputs = type(self).__name__, outputs
        ports = _buffered(inputs, batch, len(inputs) > 1), _buffered(outputs, batch)
        core = Core(name, *ports, optional_outputs, batch, keeps_gaps)
        self._core, self.publish, self.warn_once = core, core.publish, core.warn_once
        self.logger = gr.logger(name)
        for port in listens:
            core.listen(port)
        for port in publishes:
            self.message_port_register_out(pmt.intern(port))

    def to_basic_block(self) -> Any:
        return self._core.share(self)

    def __getattr__(self, name: str) -> Any:
        if name == "_core":
            raise AttributeError(f"{type(self).__name__} has not called its base class's __init__")
        return getattr(self.to_basic_block(), name)

    def set_msg_handler(self, port: Any, handler: Callable[[Any], object]) -> None:
        """As in GNU Radio's own Python blocks."""
        setattr(self, f"on_{port}", handler)
        self._core.listen(str(port))

    def refused_count(self) -> int:
        """How many PDUs were dropped unseen, as 128 MiB of them already waited at its ports."""
        return self._core.refused()

    def start(self) -> object:
        """A run begins, or the flowgraph was unlocked. The streams start anew."""

    def work(self, batch: list[list[Piece]]) -> bool | None:
        """Each entry has a piece of each input, good during this call. False ends the block.

        Unframed inputs come in step. On the first one's piece it may set `unread`, the last items
        that must come again, and `wanted`, how many more to wait for as long as the stream flows.
        """

    def receive(self, port: str, messages: list[Any]) -> None:
        """Hands each of the messages that have come to the method `on_PORT`."""
        for message in messages:
            getattr(self, f"on_{port}")(message)

    def finish(self) -> None:
        """An input, or a source's messages, ended. What it publishes now still arrives."""

    def stop(self) -> object:
        """A run is over, the flowgraph was locked, or Python is exiting."""

    def call_again_in(self, seconds: float) -> None:
        """Or at a message. Without this, a source's `work` that emits nothing waits 0.25 s."""
        self._core.pause(max(int(seconds * 1000), 1))

    def room_for(self, count: int, output: int = 0) -> Array:
        """An array for an output's next items. `emit` does not copy it, if they fit."""
        room = self._core.room(output)
        return room[:count] if len(room) >= count else np.empty_like(room, shape=count)

    def emit(
        self, *arrays: Array, tags: Mapping[str, Any] | None = None, like: Piece | None = None
    ) -> None:
        """Sends an array on each output, with `tags` on its first item.

        The tags of `like`, and its burst's number, move to the same part of each array. Those that
        `tags` names do not, so `None` there removes one.
        """
        own = [(0, key, value) for key, value in (tags or {}).items()]
        for output, items in enumerate(arrays):
            self._core.emit(output, items, own, like)
