# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Iterable

import pmt

from .. import checks
from ..arrays import Array
from ..link import Reception, StreamReceiver, can_acquire
from ..waveform import Waveform
from ._burst_block import Result, sample_port
from ._framing import Piece
from ._pdus import PduSink
from ._roomy_input import RoomyInput

_REPORTS = pmt.intern("reports")


class receiver(RoomyInput, PduSink):
    """Finds bursts in a stream, takes off the offsets of two radios, and decodes them.

    In: samples.
    Out: PDUs on `pdus`, with what was measured as their metadata. A dict on `reports` for every
    burst found, also those that are spoiled or carry no payload.

    Args:
        timing: `blind` finds bursts from their preamble, and ignores tags. `known` takes them
            from tags, or in a row from the first sample, and the `paper` receiver is then
            every block from `ofdm_demodulator` to `burst_decoder` in one. `auto` is `blind` unless
            the preamble is too small to be found.
        receiver: `paper` or `joint`, in place of the waveform's.
    """

    def __init__(self, wf: Waveform, timing: str = "auto", receiver: str | None = None) -> None:
        super().__init__([sample_port(wf)], more_ports=[_REPORTS])
        self._link = StreamReceiver(wf, receiver)
        checks.choice("timing", timing, ("auto", "blind", "known"))
        self._is_blind = timing != "known" and can_acquire(wf)
        if timing == "blind" and not self._is_blind:
            raise checks.refusal("timing", timing, "known or auto, as the preamble is too small")

    def burst_count(self) -> int:
        return self._link.good

    def spoiled_count(self) -> int:
        return super().spoiled_count() + self._link.spoiled

    def lost_count(self) -> int:
        """The spoiled bursts, and those that the sequence numbers show were never found."""
        return self.spoiled_count() + self._link.missed

    def stop(self) -> bool:
        try:
            self._report(self._link.finish())
        except Exception as error:
            self._give_up(error)
        return super().stop()

    def process(self, *bursts: Piece) -> Result:
        self._report([self._link.receive_at(bursts[0].start, bursts[0].items)])
        return Result()

    def _work(self, input_items: list[Array]) -> bool:
        if not self._is_blind:
            return super()._work(input_items)
        receptions, left = self._link.offer(input_items[0])
        self._report(receptions)
        self.consume(0, len(input_items[0]) - left)
        return True

    def _count_spoiled(self, reason: str) -> None:
        self._link.count_spoiled()
        self._warn_once(reason)

    def _report(self, receptions: Iterable[Reception]) -> None:
        for reception in receptions:
            self._publish(reception.packets)
            self.message_port_pub(_REPORTS, pmt.to_pmt(reception.report))
            if "reason" in reception.report:
                self._warn_once(reception.report["reason"])
