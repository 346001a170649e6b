# SPDX-License-Identifier: GPL-3.0-or-later
"""When a burst was sent."""

from .. import checks
from ..waveform import Waveform
from ._framing import Piece
from ._radio_time import time_from_pmt


class BurstClock:
    """Takes a burst's `tx_time` tag or, failing that, its number times `period`.

    A period of `None` means that bursts follow each other with no pause.
    """

    def __init__(self, wf: Waveform, period: float | None) -> None:
        period = wf.burst_time if period is None else period
        self._period = checks.real("period", period, wf.burst_time, 1e6)

    def seconds(self, burst: Piece) -> float:
        stamp = burst.first_tags().get("tx_time")
        return burst.number * self._period if stamp is None else float(time_from_pmt(stamp))
