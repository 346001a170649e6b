# SPDX-License-Identifier: GPL-3.0-or-later
"""What blocks that take or give PDUs share."""

import struct
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pmt

from .. import checks
from ..arrays import Array
from ..link import Packet
from ..link.packets import MAX_PACKET, Splitter
from ._burst_block import BurstBlock
from ._burst_output import BurstOutput, burst_tag
from ._framing import Port

PORT = pmt.intern("pdus")

_MOST_WAITING_PDUS = 2**16

# Bytes cross in PMT's wire format, a hundred times faster than as a list of integers. A vector of
# bytes starts with its two type codes, its length, and a count of the padding that follows.
_VECTOR_HEADER = struct.Struct(">BBIB")
_UNIFORM_VECTOR, _OF_BYTES = 0x0A, 0x00


def _vector_of(data: bytes) -> Any:
    header = _VECTOR_HEADER.pack(_UNIFORM_VECTOR, _OF_BYTES, len(data), 1)
    return pmt.deserialize_str(header + b"\0" + data)


def _bytes_of(message: Any) -> bytes | None:
    vector = pmt.cdr(message) if pmt.is_pair(message) else message
    if not pmt.is_u8vector(vector):
        return None
    serialized: bytes = pmt.serialize_str(vector)
    return serialized[len(serialized) - pmt.length(vector) :]


class PduSource(BurstOutput):
    """Turns PDUs into bursts. Ends once all are sent and their source has ended, or sent an EOF."""

    def __init__(
        self,
        name: str,
        queue: Splitter,
        next_burst: Callable[[], Array],
        output: Port,
        continuous: bool,
    ) -> None:
        self._continuous = checks.flag("continuous", continuous)
        super().__init__((), [output], name=name)
        self._queue, self._next_burst = queue, next_burst
        self._bursts = self._first_of_run = self._dropped = 0
        self._ended = False
        self.message_port_register_in(PORT)
        self.set_msg_handler(PORT, self._enqueue)

    def burst_count(self) -> int:
        return self._bursts

    def dropped_count(self) -> int:
        """How many messages were no PDUs of bytes, or found the queue full."""
        return self._dropped

    def waiting_count(self) -> int:
        """How many PDUs are not yet wholly in a burst."""
        return self.nmsgs(PORT) + len(self._queue)

    def start(self) -> bool:
        self._first_of_run = self._bursts
        return super().start()

    def _enqueue(self, message: Any) -> None:
        if pmt.is_eof_object(message):
            self._ended = True
        elif (packet := _bytes_of(message)) is None:
            self._drop("dropped a message that is not a PDU of bytes")
        elif (
            len(self._queue) >= _MOST_WAITING_PDUS
            or self._queue.waiting_bytes + len(packet) > MAX_PACKET
        ):
            self._drop("dropped a PDU, as 64 MiB or 65,536 PDUs may wait at most")
        else:
            self._queue.push(packet)

    def _drop(self, reason: str) -> None:
        self._dropped += 1
        self._warn_once(reason)

    def _work(self, input_items: list[Array]) -> bool:
        # The news that the source has ended can overtake its last PDUs.
        source_ended = self.finished()
        for _ in range(self.nmsgs(PORT)):
            self._enqueue(self.delete_head_nowait(PORT))

        while self._flush():
            if not self._queue and (source_ended or self._ended):
                self._ended = self._ended and any(self._written)  # the next run starts afresh
                return False
            if not (self._queue or self._continuous) or any(self._written):
                break
            tag = burst_tag(self._bursts - self._first_of_run)
            self._emit([self._next_burst()], [[tag]])
            self._bursts += 1
        return True


class PduSink(BurstBlock):
    """Turns bursts into PDUs."""

    def __init__(self, inputs: Sequence[Port], more_ports: Sequence[Any] = ()) -> None:
        super().__init__(inputs, ())
        for port in (*more_ports, PORT):
            self.message_port_register_out(port)

    def _publish(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            metadata = pmt.to_pmt(packet.metadata)
            self.message_port_pub(PORT, pmt.cons(metadata, _vector_of(packet.data)))
