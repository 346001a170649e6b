# SPDX-License-Identifier: GPL-3.0-or-later
"""How many packets may wait to be sent."""

import math

from .. import checks
from ..link.framing.packets import MAX_PACKET
from ..waveform import Waveform

_MOST_PACKETS = 2**16


class QueueLimit:
    """64 MiB, 65,536 packets, and `queue_time` seconds' worth, but always one burst's."""

    def __init__(self, wf: Waveform, queue_time: float | None) -> None:
        self._most_bursts = math.inf
        if queue_time is not None:
            seconds = checks.real("queue_time", queue_time, 0, 10**6)
            self._most_bursts = max(seconds / wf.burst_time, 1)

    def objection(self, packets: int, bursts: float, bytes_with_next: int) -> str:
        """Why a queue that holds so much takes no further packet, if so."""
        if packets >= _MOST_PACKETS or bytes_with_next > MAX_PACKET:
            return "dropped a PDU, as 64 MiB or 65,536 PDUs may wait at most"
        if bursts > self._most_bursts:
            return "dropped a PDU, as they come faster than the link can send them"
        return ""
