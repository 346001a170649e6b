# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver tells of each burst, and its counts over all of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..arrays import Complex
from ..errors import SpoiledBurst
from .framing.burst_format import DecodedBurst
from .framing.losses import Losses
from .transceiver import Decoder, Packet, sent_grid


@dataclass(frozen=True)
class RxFrame:
    """One burst that was found: what was measured on it, and the packets that it completed.

    `report` always has `sample_start` and `crc_ok`. It has `snr_db`, `cfo_hz`, `clock_ppm`,
    `clipping`, `modulation`, `code_rate`, `evm_db` and `sequence` as far as the receiver got, and
    a `reason` unless all is whole. An LDPC burst that is not still has the packets that survive.
    """

    report: dict[str, Any]
    packets: list[Packet] = field(default_factory=list)
    is_within_a_packet: bool = False
    decoded: DecodedBurst | None = field(default=None, kw_only=True, repr=False, compare=False)

    @cached_property
    def grid(self) -> Complex:
        """What was sent, encoded again, at the receiver's `wf.amplitude`. Raises `SpoiledBurst`."""
        if (burst := self.decoded) is None:
            reason = self.report.get("reason", "it has no payload")
            raise SpoiledBurst(f"a burst that was not decoded has no sent grid: {reason}")
        return sent_grid(burst.wf, burst.encode())


Reception = RxFrame


class FrameLog:
    """Makes an `RxFrame` of each burst that a decoder is given, and counts them.

    Attributes:
        good, spoiled: the bursts found that were decoded whole, and that were not.
        packets: how many were delivered.
    """

    def __init__(self, decoder: Decoder, burst_len: int) -> None:
        self._decoder, self._losses = decoder, Losses(burst_len)
        self.good = self.spoiled = self.packets = 0

    @property
    def missed(self) -> int:
        """The bursts never found, as the sequence numbers of the others show."""
        return self._losses.missed

    @property
    def lost_packets(self) -> int | None:
        """Up to the last burst whose header was read. `None` unless LDPC bursts have come."""
        return self._losses.packets

    def count_spoiled(self) -> None:
        """Counts a burst that did not get this far."""
        self.spoiled += 1
        self._losses.note_unnumbered()
        self._decoder.interrupt()

    def frame_of(self, report: dict[str, Any], decode: Callable[[], list[Packet]]) -> RxFrame:
        """`decode` runs the decoder, which adds to the report what it measures."""
        self._decoder.latest, packets, reason = None, [], ""
        try:
            packets = decode()
        except SpoiledBurst as error:
            reason = str(error)
        if burst := self._decoder.latest:
            report.update(modulation=burst.header.modulation, code_rate=burst.header.code_rate)
        if burst is None or "sequence" not in report:
            self.count_spoiled()
            return RxFrame({**report, "crc_ok": False, "reason": reason})

        self.packets += len(packets)
        lost = self._losses.note(burst.header, report["sample_start"], len(packets))
        report.update(packets=len(packets), bytes=sum(len(packet.data) for packet in packets))
        if burst.header.code == "ldpc":
            report["packets_lost"] = lost
        report["crc_ok"], is_within = not burst.damage, self._decoder.is_within_a_packet
        if burst.damage:
            self.spoiled += 1
            return RxFrame({**report, "reason": burst.damage}, packets, is_within)
        self.good += 1
        return RxFrame(report, packets, is_within, decoded=burst)
