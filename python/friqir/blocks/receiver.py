# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Sequence

import pmt

from .. import checks
from .._runtime import to_pmt
from ..link import Reception, StreamReceiver, can_acquire
from ..waveform import Waveform
from ._pdus import pdus_of
from .runtime import BurstBlock, Piece, Result, sample_port, stream_port

_MOST_WANTED = 2**15  # samples, which are still in the cache when their turn comes


class receiver(BurstBlock):
    """Finds bursts in a stream, takes off the offsets of two radios, and decodes them.

    In: samples.
    Out: PDUs on `pdus`, with what was measured as their metadata. A dict on `reports` for every
    burst found, also those that are spoiled or carry no payload. On `constellation`, PDUs of
    some equalised symbols, for a Constellation Sink.

    Args:
        timing: `blind` finds bursts from their preamble, and ignores tags. `known` takes them
            from tags, or in a row from the first sample, and the `paper` receiver is then
            every block from `ofdm_demodulator` to `burst_decoder` in one. `auto` is `blind` unless
            the preamble is too small to be found.
        receiver: `paper` or `joint`, in place of the waveform's.
    """

    def __init__(self, wf: Waveform, timing: str = "auto", receiver: str | None = None) -> None:
        self._link, self._noted = StreamReceiver(checks.instance("wf", wf, Waveform), receiver), 0
        checks.choice("timing", timing, ("auto", "blind", "known"))
        self._is_blind = timing != "known" and can_acquire(wf)
        if timing == "blind" and not self._is_blind:
            raise checks.refusal("timing", timing, "known or auto, as the preamble is too small")
        room = min(max(3 * wf.burst_len, 2**17), 2**23)  # a radio goes on while a burst is decoded
        port = stream_port(room, wf.burst_len // 4) if self._is_blind else sample_port(wf)
        self._is_shown, self._wanted_end = False, 0
        super().__init__([port], publishes=["reports", "pdus", "constellation"])

    def burst_count(self) -> int:
        return self._link.good

    def spoiled_count(self) -> int:
        return self._link.spoiled + super().spoiled_count() - self._noted

    def lost_count(self) -> int:
        """The spoiled bursts, and those that the sequence numbers show were never found."""
        return self.spoiled_count() + self._link.missed

    def packet_count(self) -> int:
        """How many PDUs it has delivered."""
        return self._link.packets

    def lost_packet_count(self) -> int | None:
        """How many more were sent. `None` unless LDPC bursts have come, which count them."""
        return self._link.lost_packets

    def wanted_end(self) -> int:
        """The input's index up to which it has read, or lets samples gather on purpose."""
        return int(max(self._wanted_end, self.nitems_read(0)))

    def start(self) -> None:
        self._wanted_end = 0
        self._is_shown = not pmt.is_null(self.message_subscribers(pmt.intern("constellation")))

    def work(self, batch: list[list[Piece]]) -> None:
        if not self._is_blind:
            return super().work(batch)
        ((piece,),) = batch
        receptions, piece.unread = self._link.offer(piece.items)
        piece.wanted = min(self._link.wanted - piece.unread, _MOST_WANTED)
        self._wanted_end = piece.start + len(piece.items) + piece.wanted
        return self._report(receptions)

    def process(self, *bursts: Piece) -> Result:
        while self._noted < super().spoiled_count():  # or they would count as missed too
            self._link.count_spoiled()
            self._noted += 1
        self._report([self._link.receive_at(bursts[0].start, bursts[0].items)])
        return Result()

    def finish(self) -> None:
        self._report(self._link.finish())

    stop = finish

    def _report(self, receptions: Sequence[Reception]) -> None:
        for reception in receptions:
            for pdu in pdus_of(reception.packets):
                self.publish("pdus", pdu)
            self.publish("reports", to_pmt(reception.report))
            if "reason" in reception.report:
                self.warn_once(reception.report["reason"])
        if receptions and self._is_shown and len(points := self._link.constellation):
            self.publish(
                "constellation",
                pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(points), points.tolist())),
            )
