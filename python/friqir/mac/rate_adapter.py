# SPDX-License-Identifier: GPL-3.0-or-later
"""One end of a link that adapts its rate: each receiver tells the other end what to use."""

import math
import random
from collections.abc import Callable, Mapping
from typing import Any

from .. import checks
from ..waveform import Waveform
from .formats import COUNTS, Feedback, ForeignPacket
from .rate_selector import RateSelector
from .schemes import Scheme

_FEEDBACKS_A_TIMEOUT = 5
_TIMEOUTS_TO_EXPIRE = 5
_FALLBACKS_TO_WARN = 5


class RateAdapter:
    """Puts feedback in front of each packet, and sends it alone when the peer has had none lately.

    Call `poll` after any other method, and at `deadline`. Transmit what it and `send` return, with
    `scheme`. Call `send` only when the transmitter is about to need the packet, or its feedback
    grows old in the queue.

    Args:
        timeout: the seconds that packets may go unanswered before it falls back to the most robust
            scheme. None is 24 bursts, and at least 0.6. An idle link waits five times as long.
        seed: for the number by which it knows its own packets. Two ends must not share one.
        warn: is told of what a user should know.

    Attributes:
        scheme: the one to transmit with.
        selector: chooses the one that the peer is asked for.
        peer_snr_db: the SNR at which the peer last heard this end, or None.
        changes: how often `scheme` has changed.
        sent, lost: the packets given to `send`, and those of the peer's that never came.
        foreign: the packets heard that had no feedback, or were this end's own.
        heard_at: when the peer was last heard.
    """

    def __init__(
        self,
        wf: Waveform,
        timeout: float | None = None,
        seed: int | None = None,
        warn: Callable[[str], object] = lambda message: None,
    ) -> None:
        self.selector = RateSelector(checks.instance("wf", wf, Waveform))
        usual = max(24 * wf.burst_time, 0.6)
        self.timeout = usual if timeout is None else checks.real("timeout", timeout, 1e-3, 1e6)
        # Longer than ARQ holds an ack, which then carries the feedback.
        self._hold = min(max(4 * wf.burst_time, 0.015), self.timeout / _FEEDBACKS_A_TIMEOUT)
        self._source = random.Random(None if seed is None else checks.seed(seed)).getrandbits(32)
        self._warn = warn
        self.scheme = self._told = self.selector.scheme
        self.peer_snr_db: float | None = None
        self.changes = self.foreign = self._bursts_to_answer = self._silences = 0
        self.heard_at = self._told_at = self._reported_at = self._foreign_at = -math.inf
        self._owed_since = self._unanswered_since = math.inf
        self._has_data_to_answer = False
        self._latest_burst: object = None
        self.sent = self.lost = 0
        self._previous = Feedback(0, None, 0)

    @property
    def deadline(self) -> float:
        return min(self._feedback_due(), self._fallback_due())

    def send(self, packet: bytes, now: float) -> bytes:
        self.sent, self._unanswered_since = self.sent + 1, min(self._unanswered_since, now)
        return self._with_feedback(packet, now)

    def receive(
        self, packet: bytes, now: float, metadata: Callable[[], Mapping[str, Any]] = dict
    ) -> bytes | None:
        """The application's part, if any. `metadata` gives what was measured on its burst."""
        try:
            feedback = Feedback.unpack(packet)
            if feedback.source == self._source:
                raise ForeignPacket("dropped this radio's own packet: adapting takes two radios")
        except ForeignPacket as reason:
            if not self._hears_others(now):
                self.selector.reset()
            self.foreign, self._foreign_at, self._bursts_to_answer = self.foreign + 1, now, 0
            self._warn(str(reason))
            return None

        self.heard_at, self._unanswered_since, self._silences = now, math.inf, 0
        self._count_losses(feedback)
        if feedback.scheme in self.selector.schemes:
            self._use(feedback.scheme)
            self.peer_snr_db = feedback.snr_db
        if self._hears_others(now):
            measured = metadata()
            if measured.get("sequence") != self._latest_burst:
                self._latest_burst = measured.get("sequence")
                self.selector.update({**self._told._asdict(), **measured})
        elif feedback.data is None:
            self._bursts_to_answer -= 1  # or the two ends would answer each other for ever
        if feedback.data is not None:
            self._has_data_to_answer, self._owed_since = True, min(self._owed_since, now)
        return feedback.data

    def report(self, report: Mapping[str, Any], now: float) -> None:
        """Takes the receiver's report on a burst."""
        if report.get("crc_ok") and self._hears_others(now):
            return
        self.selector.update(report, is_rare=now - self._reported_at > 2 * self._hold)
        self._reported_at = now
        used = report.get("modulation"), report.get("code_rate")
        # A burst that failed needs an answer only if a more robust scheme could mend that.
        if report.get("crc_ok") or used in self.selector.schemes[1:]:
            self._bursts_to_answer += 1
            self._owed_since = min(self._owed_since, now)

    def poll(self, now: float) -> list[bytes]:
        """The packets to transmit now."""
        if now >= self._fallback_due():
            self._use(self.selector.schemes[0])
            self._silences += self._unanswered_since < math.inf
            self._unanswered_since = math.inf
            if self._silences >= _FALLBACKS_TO_WARN:
                self._warn("the peer does not answer: is it running, within reach, and adapting?")
        if now < self._feedback_due():
            return []
        if self._has_data_to_answer or self._bursts_to_answer > 0:
            return [self._with_feedback(None, now)]
        self._owed_since, self._bursts_to_answer = math.inf, 0
        return []

    def _count_losses(self, feedback: Feedback) -> None:
        """A peer that has restarted has another number, and counts from 0."""
        before = self._previous.sent if feedback.source == self._previous.source else 0
        self.lost += max((feedback.sent - before) % COUNTS - (feedback.data is not None), 0)
        self._previous = feedback

    def _hears_others(self, now: float) -> bool:
        """If so, a good report may not be the peer's, and its packets' metadata is used instead."""
        return now < self._foreign_at + _TIMEOUTS_TO_EXPIRE * self.timeout

    def _feedback_due(self) -> float:
        if self.selector.scheme != self._told:
            return max(self._owed_since + self._hold / 4, self._told_at + self._hold / 2)
        interval = self.timeout / _FEEDBACKS_A_TIMEOUT
        return max(self._owed_since + self._hold, self._told_at + interval)

    def _fallback_due(self) -> float:
        is_robust = self.scheme == self.selector.schemes[0]
        expiry = math.inf if is_robust else self.heard_at + _TIMEOUTS_TO_EXPIRE * self.timeout
        return min(self._unanswered_since + self.timeout, expiry)

    def _with_feedback(self, data: bytes | None, now: float) -> bytes:
        self._told, self._told_at = self.selector.scheme, now
        self._owed_since, self._bursts_to_answer, self._has_data_to_answer = math.inf, 0, False
        if self.selector.snr_db is None:
            return Feedback(self._source, None, 0, self.sent, data).pack()
        return Feedback(self._source, self._told, self.selector.snr_db, self.sent, data).pack()

    def _use(self, scheme: Scheme) -> None:
        self.changes += scheme != self.scheme
        self.scheme = scheme
