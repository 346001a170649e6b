# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of blocks that stand between an application and the link, and have timers."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import pmt

from .._runtime import from_u8vector, to_u8vector
from .runtime import Block

TX_CAPACITY = pmt.intern("tx_capacity")
"""In the metadata of what a `rate_adapter` passes up: the bytes in one of this end's bursts."""

_SYSTEM, _TIMER = pmt.intern("system"), pmt.intern("timer")
_DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))


class _Alarm:
    """A thread that calls `ring` once `time.monotonic()` reaches the time that was set."""

    def __init__(self, ring: Callable[[], object]) -> None:
        self._ring, self._changed = ring, threading.Condition()
        self._time, self._is_closed = math.inf, False
        self._thread = threading.Thread(target=self._run, name="alarm", daemon=True)
        self._thread.start()

    def set(self, when: float) -> None:
        """An earlier time stays set: ringing for nothing costs less than waking for each change."""
        with self._changed:
            if when < self._time:
                self._time = when
                self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        with self._changed:
            while not self._is_closed:
                if (left := self._time - time.monotonic()) > 0:
                    self._changed.wait(min(left, threading.TIMEOUT_MAX))
                else:
                    self._time = math.inf
                    self._ring()


class MacBlock(Block, ABC):
    """PDUs go down from `app_in` to `link_out`, and up from `link_in` to `app_out`.

    GNU Radio ends a block of messages when any of its sources ends. This one still has a peer to
    serve then, so it takes that news itself, and ends at `ending_time`.
    """

    def __init__(self, listens: Iterable[str] = (), publishes: Iterable[str] = ()) -> None:
        self._inputs = ["app_in", "link_in", *listens]
        super().__init__(
            listens=[*self._inputs, "timer", "system"],
            publishes=["app_out", "link_out", *publishes],
        )
        self._alarm: _Alarm | None = None
        self._source_ended_at, self._dropped = math.inf, 0

    def dropped_count(self) -> int:
        """How many messages were not what their port takes, or found the queue full."""
        return self._dropped + self.refused_count()

    def drop(self, reason: str) -> None:
        self._dropped += 1
        self.warn_once(reason)

    @abstractmethod
    def send_down(self, packet: bytes, now: float) -> None: ...

    @abstractmethod
    def send_up(self, packet: bytes, metadata: Any, now: float) -> None: ...

    @abstractmethod
    def poll(self, now: float) -> float:
        """Does what is due, and returns when it must be called again."""

    @abstractmethod
    def ending_time(self, source_ended_at: float) -> float: ...

    def flush(self, now: float) -> None:
        """The block is about to end by itself."""

    def publish_pdu(self, port: str, packet: bytes, metadata: Any = pmt.PMT_NIL) -> None:
        self.publish(port, pmt.cons(metadata, to_u8vector(packet)))

    def start(self) -> None:
        # In a cycle, the news of a neighbour's end may have come after this block's own.
        while self.nmsgs(_SYSTEM):
            self.delete_head_nowait(_SYSTEM)
        self._source_ended_at = math.inf
        self._alarm = _Alarm(lambda: self.post(_TIMER, pmt.PMT_T))
        self._alarm.set(0)

    def stop(self) -> None:
        if self._alarm:
            self._alarm.close()

    def receive(self, port: str, messages: list[Any]) -> None:
        now = time.monotonic()
        for message in messages:
            if port == "system" or pmt.is_eof_object(message):
                self._source_ended_at = min(self._source_ended_at, now)
            elif port in ("app_in", "link_in"):
                self._take_pdu(port, message, now)
            elif port != "timer":
                getattr(self, f"on_{port}")(message, now)
        if port == "timer" and any(self.nmsgs(pmt.intern(name)) for name in self._inputs):
            return  # an answer that waits is not late, and taking it will poll
        deadline, ending = self.poll(now), self.ending_time(self._source_ended_at)
        if now >= ending:
            self.flush(now)
            self.system_handler(_DONE)
        elif self._alarm:
            self._alarm.set(min(deadline, ending))

    def _take_pdu(self, port: str, message: Any, now: float) -> None:
        is_pair = pmt.is_pair(message)
        vector = pmt.cdr(message) if is_pair else message
        if not pmt.is_u8vector(vector):
            self.drop("dropped a message that is not a PDU of bytes")
        elif port == "app_in":
            self.send_down(from_u8vector(vector), now)
        else:
            has_metadata = is_pair and pmt.is_dict(pmt.car(message))
            self.send_up(
                from_u8vector(vector), pmt.car(message) if has_metadata else pmt.PMT_NIL, now
            )
