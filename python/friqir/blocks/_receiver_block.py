# SPDX-License-Identifier: GPL-3.0-or-later
"""What the blocks share that find and decode bursts: their messages and their counts."""

from collections.abc import Sequence

import pmt

from .._runtime import to_pmt
from ..link import Reception, StreamReceiver
from ..waveform import Waveform
from ._pdus import pdus_of
from .runtime import BurstBlock, Port, stream_port

MOST_WANTED = 2**15  # samples, which are still in the cache when their turn comes


def searched_port(wf: Waveform) -> Port:
    """With room for what a radio delivers while a burst is decoded."""
    return stream_port(min(max(3 * wf.burst_len, 2**17), 2**23), wf.burst_len // 4)


class ReceiverBlock(BurstBlock):
    """Publishes `pdus`, `reports` and `constellation`."""

    def __init__(
        self, link: StreamReceiver, inputs: Sequence[Port], outputs: Sequence[Port] = ()
    ) -> None:
        self._link, self._noted, self._is_shown = link, 0, False
        super().__init__(inputs, outputs, publishes=["reports", "pdus", "constellation"])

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

    def start(self) -> None:
        self._is_shown = not pmt.is_null(self.message_subscribers(pmt.intern("constellation")))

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
