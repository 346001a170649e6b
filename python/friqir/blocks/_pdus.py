# SPDX-License-Identifier: GPL-3.0-or-later
"""What blocks that take or give PDUs share."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import pmt

from .. import BURST_TAG, checks
from .._runtime import from_u8vector, to_pmt, to_u8vector
from ..arrays import Array
from ..errors import InputError
from ..link import Encoder, Packet
from ..link.framing.fragments import overhead_of
from ..waveform import Waveform
from ._queue_limit import QueueLimit
from .runtime import Block, Piece, Port

_FRAMING = overhead_of(is_checked=True)  # the most that a packet takes beyond its own bytes


def pdus_of(packets: Sequence[Packet]) -> list[Any]:
    """Of one burst's packets. They have the same metadata, which is converted once."""
    metadata = to_pmt(packets[0].metadata) if packets else None
    return [pmt.cons(metadata, to_u8vector(packet.data)) for packet in packets]


class PduSource(Block):
    """Turns PDUs into bursts. Ends once all are sent and their source has ended, or sent an EOF.

    `next_burst` is given `room_for`, and returns an array for each output.
    """

    def __init__(
        self,
        wf: Waveform,
        link: Encoder,
        next_burst: Callable[[Callable[[int], Array]], Sequence[Array]],
        outputs: Sequence[Port],
        continuous: bool,
        queue_time: float | None = None,
    ) -> None:
        self._continuous = checks.flag("continuous", continuous)
        self._limit = QueueLimit(wf, queue_time)
        super().__init__(
            (),
            outputs,
            optional_outputs=len(outputs) - 1,
            listens=["pdus", "scheme"],
            publishes=["waiting"],
        )
        self._link, self._queue, self._next_burst = link, link.queue, next_burst
        self._encoding = threading.Lock()
        self._bursts = self._first_of_run = self._dropped = 0
        self._has_eof = False

    def burst_count(self) -> int:
        return self._bursts

    def packet_count(self) -> int:
        """How many PDUs have wholly gone into bursts."""
        return self._queue.sent

    def dropped_count(self) -> int:
        """How many messages were no PDUs of bytes, or found the queue full."""
        return self._dropped + self.refused_count()

    def unsent_count(self) -> int:
        """How many bursts were still at its output when the flowgraph stopped or was locked."""
        return self._core.dropped()

    def waiting_count(self) -> int:
        """How many PDUs are not yet wholly in a burst."""
        return self.nmsgs(pmt.intern("pdus")) + len(self._queue)

    def set_scheme(self, modulation: str, code_rate: str) -> None:
        """For the bursts from now on, whose headers tell the receiver. Any thread may call it."""
        with self._encoding:
            self._link.set_scheme(modulation, code_rate)

    def start(self) -> None:
        self._first_of_run, self._source_has_ended = self._bursts, False
        self._publish_waiting()

    def finish(self) -> None:
        self._source_has_ended = True

    def on_pdus(self, message: Any) -> None:
        vector, queue = pmt.cdr(message) if pmt.is_pair(message) else message, self._queue
        if pmt.is_eof_object(message):
            self._has_eof = True
        elif not pmt.is_u8vector(vector):
            self._drop("dropped a message that is not a PDU of bytes")
        elif objection := self._limit.objection(
            len(queue), self._waiting_bursts(), queue.waiting_bytes + pmt.length(vector)
        ):
            self._drop(objection)
        else:
            queue.push(from_u8vector(vector))

    def on_scheme(self, message: Any) -> None:
        try:
            scheme = pmt.to_python(message)
            self.set_scheme(scheme["modulation"], scheme["code_rate"])
        except InputError as refusal:
            self.warn_once(f"ignored a scheme: {refusal}")
        except Exception:
            self.warn_once("ignored a scheme that is no dict of modulation and code_rate")

    def work(self, batch: list[list[Piece]]) -> bool:
        if self._is_ending():
            self._has_eof = False  # the next run starts afresh
            return False
        if self._has_a_burst():
            number = pmt.from_uint64(self._bursts - self._first_of_run)
            with self._encoding:
                # Freed at once, a large burst's memory would go back to the system each time.
                self._latest = self._next_burst(self.room_for)
            self.emit(*self._latest, tags={BURST_TAG: number})
            self._bursts += 1
            self._publish_waiting()
        return True

    def _publish_waiting(self) -> None:
        self.publish("waiting", pmt.from_long(self.waiting_count()))

    def _is_ending(self) -> bool:
        return not self._queue and (self._has_eof or self._source_has_ended)

    def _has_a_burst(self) -> bool:
        return bool(self._queue) or (self._continuous and not self._is_ending())

    def _waiting_bursts(self) -> float:
        return (self._queue.waiting_bytes + _FRAMING * len(self._queue)) / self._link.capacity

    def _drop(self, reason: str) -> None:
        self._dropped += 1
        self.warn_once(reason)
