# SPDX-License-Identifier: GPL-3.0-or-later
from .. import checks
from ..link import StreamReceiver, can_acquire
from ..waveform import Waveform
from ._receiver_block import MOST_WANTED, ReceiverBlock, searched_port
from .runtime import BurstBlock, Piece, Result, sample_port


class receiver(ReceiverBlock):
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
        link = StreamReceiver(checks.instance("wf", wf, Waveform), receiver)
        checks.choice("timing", timing, ("auto", "blind", "known"))
        self._is_blind = timing != "known" and can_acquire(wf)
        if timing == "blind" and not self._is_blind:
            raise checks.refusal("timing", timing, "known or auto, as the preamble is too small")
        self._wanted_end = 0
        super().__init__(link, [searched_port(wf) if self._is_blind else sample_port(wf)])

    def wanted_end(self) -> int:
        """The input's index up to which it has read, or lets samples gather on purpose."""
        return int(max(self._wanted_end, self.nitems_read(0)))

    def start(self) -> None:
        self._wanted_end = 0
        super().start()

    def work(self, batch: list[list[Piece]]) -> None:
        if not self._is_blind:
            return super().work(batch)
        ((piece,),) = batch
        receptions, piece.unread = self._link.offer(piece.items)
        piece.wanted = min(self._link.wanted - piece.unread, MOST_WANTED)
        self._wanted_end = piece.start + len(piece.items) + piece.wanted
        return self._report(receptions)

    def process(self, *bursts: Piece) -> Result:
        while self._noted < BurstBlock.spoiled_count(self):  # or they would count as missed too
            self._link.count_spoiled()
            self._noted += 1
        self._report([self._link.receive_at(bursts[0].start, bursts[0].items)])
        return Result()

    def finish(self) -> None:
        self._report(self._link.finish())

    stop = finish
