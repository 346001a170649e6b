# SPDX-License-Identifier: GPL-3.0-or-later
"""The sums of a receiver's reports, and the rates that follow from two such sums."""

from __future__ import annotations

import math
from typing import Any, NamedTuple


class LinkRates(NamedTuple):
    """NaN where nothing came to tell. `loss` is a share, and `throughput` in bits a second."""

    snr_db: float
    loss: float
    throughput: float


class LinkTotals(NamedTuple):
    """`packets_lost` is `None` until an LDPC burst has come, as only those count packets."""

    bursts: int = 0
    spoiled: int = 0
    packets: int = 0
    packets_lost: int | None = None
    bytes: int = 0
    snrs: int = 0
    snr_db_sum: float = 0.0
    scheme: str = ""

    def plus(self, report: dict[str, Any]) -> LinkTotals:
        is_whole, lost, scheme = report["crc_ok"], self.packets_lost, self.scheme
        if "packets_lost" in report:
            lost = (lost or 0) + report["packets_lost"]
        if "modulation" in report:
            scheme = f"{report['modulation'].upper()} {report['code_rate']}"
        has_snr = math.isfinite(report.get("snr_db", math.nan))
        return LinkTotals(
            self.bursts + 1,
            self.spoiled + (not is_whole),
            self.packets + report.get("packets", 0),
            lost,
            self.bytes + report.get("bytes", 0),
            self.snrs + has_snr,
            self.snr_db_sum + (report["snr_db"] if has_snr else 0),
            scheme,
        )

    def rates_since(self, earlier: LinkTotals, seconds: float) -> LinkRates:
        """The loss is that of packets, or of the bursts found where packets are not counted."""
        lost, sent = self.spoiled - earlier.spoiled, self.bursts - earlier.bursts
        if self.packets_lost is not None:
            lost_packets = self.packets_lost - (earlier.packets_lost or 0)
            sent_packets = lost_packets + self.packets - earlier.packets
            # While no header can be read, the packets are not counted either.
            lost, sent = (lost_packets, sent_packets) if sent_packets else (lost, sent)
        return LinkRates(
            _ratio(self.snr_db_sum - earlier.snr_db_sum, self.snrs - earlier.snrs),
            _ratio(lost, sent),
            _ratio(8 * (self.bytes - earlier.bytes), seconds),
        )


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
