# SPDX-License-Identifier: GPL-3.0-or-later
"""What blocks that take or give PDUs share."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import pmt

from .. import BURST_TAG, checks
from .._runtime import from_u8vector, to_u8vector
from ..arrays import Array
from ..errors import InputError
from ..link import Encoder, Packet
from ..link.packets import MAX_PACKET
from .runtime import Block, Piece, Port

_MOST_WAITING_PDUS = 2**16


def pdu_of(packet: Packet) -> Any:
    return pmt.cons(pmt.to_pmt(packet.metadata), to_u8vector(packet.data))


class PduSource(Block):
    """Turns PDUs into bursts. Ends once all are sent and their source has ended, or sent an EOF.

    `next_burst` is given `room_for`, and returns an array for each output.
    """

    def __init__(
        self,
        link: Encoder,
        next_burst: Callable[[Callable[[int], Array]], Sequence[Array]],
        outputs: Sequence[Port],
        continuous: bool,
    ) -> None:
        self._continuous = checks.flag("continuous", continuous)
        super().__init__((), outputs, optional_outputs=len(outputs) - 1, listens=["pdus", "scheme"])
        self._link, self._queue, self._next_burst = link, link.queue, next_burst
        self._encoding = threading.Lock()
        self._bursts = self._first_of_run = self._dropped = 0
        self._has_eof = False

    def burst_count(self) -> int:
        return self._bursts

    def dropped_count(self) -> int:
        """How many messages were no PDUs of bytes, or found the queue full."""
        return self._dropped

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

    def finish(self) -> None:
        self._source_has_ended = True

    def on_pdus(self, message: Any) -> None:
        vector, queue = pmt.cdr(message) if pmt.is_pair(message) else message, self._queue
        if pmt.is_eof_object(message):
            self._has_eof = True
        elif not pmt.is_u8vector(vector):
            self._drop("dropped a message that is not a PDU of bytes")
        elif (
            len(queue) >= _MOST_WAITING_PDUS
            or queue.waiting_bytes + pmt.length(vector) > MAX_PACKET
        ):
            self._drop("dropped a PDU, as 64 MiB or 65,536 PDUs may wait at most")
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
        if not self._queue and (self._has_eof or self._source_has_ended):
            self._has_eof = False  # the next run starts afresh
            return False
        if self._queue or self._continuous:
            number = pmt.from_uint64(self._bursts - self._first_of_run)
            with self._encoding:
                # Freed at once, a large burst's memory would go back to the system each time.
                self._latest = self._next_burst(self.room_for)
            self.emit(*self._latest, tags={BURST_TAG: number})
            self._bursts += 1
        return True

    def _drop(self, reason: str) -> None:
        self._dropped += 1
        self.warn_once(reason)
