# SPDX-License-Identifier: GPL-3.0-or-later
"""The way of packets between programs and the link, and the account of what became of them.

UDP port or TUN interface <-> arq <-> rate_adapter <-> transmitter, receiver
"""

import math
from typing import Any

from gnuradio import gr

from ...blocks._receiver_block import ReceiverBlock
from ...blocks.arq import arq
from ...blocks.rate_adapter import rate_adapter
from ...blocks.transmitter import transmitter
from ...link import BurstFormat
from ...mac.arq import MOST_WAITING, usual_window
from ...waveform import Waveform
from .gauges import Gauges
from .settings import RadioSettings
from .tunnel import Tunnel
from .udp import udp_port

_USUAL_PACKET = 1400  # bytes


def _arq_for(wf: Waveform, queue_time: float | None) -> arq:
    """Its queue is counted in packets, and holds those in flight too."""
    if queue_time is None:
        return arq(wf)
    bursts = usual_window(wf) + queue_time / wf.burst_time
    packets = math.ceil(bursts * max(BurstFormat(wf).capacity / _USUAL_PACKET, 1))
    return arq(wf, max_waiting=min(packets, MOST_WAITING))


class PacketPath:
    _port: udp_port | Tunnel

    def __init__(self, wf: Waveform, settings: RadioSettings, gauges: Gauges) -> None:
        self._tun, self._gauges = settings.tun, gauges
        if settings.udp is not None:
            self._port = udp_port(settings.udp)
        self._arq = _arq_for(wf, settings.queue_time) if settings.arq else None
        queue_time = None if settings.arq else settings.queue_time  # the top layer has the queue
        self._adapter = rate_adapter(wf, queue_time=queue_time) if settings.adapt else None
        self._layers = [layer for layer in (self._arq, self._adapter) if layer is not None]

    def connect(
        self, graph: gr.top_block, sender: transmitter | None, listener: ReceiverBlock | None
    ) -> None:
        self._sender, self._listener = sender, listener
        if self._tun is not None:  # only now, as it reads at once
            self._port = Tunnel(self._tun)
            self._gauges.failures.append(self._port.failure)
        above: Any = self._port
        gives, takes = "pdus", "pdus"
        for layer in self._layers:
            graph.msg_connect(above, gives, layer, "app_in")
            graph.msg_connect(layer, "app_out", above, takes)
            above, gives, takes = layer, "link_out", "link_in"
        if sender is not None:
            graph.msg_connect(above, gives, sender, "pdus")
        if listener is not None:
            graph.msg_connect(listener, "pdus", above, takes)
        if self._adapter is not None:
            graph.msg_connect(listener, "reports", self._adapter, "reports")
            graph.msg_connect(self._adapter, "scheme", sender, "scheme")
            graph.msg_connect(sender, "waiting", self._adapter, "waiting")

    def close(self) -> None:
        if isinstance(self._port, Tunnel):
            self._port.close()

    def counters(self) -> dict[str, Any]:
        return self._outgoing() | self._incoming() | self._of_the_layers()

    def _outgoing(self) -> dict[str, int]:
        """Offered is sent, dropped and queued together. With ARQ, sent means acknowledged."""
        if (queue := self._arq or self._adapter or self._sender) is None:
            return {}
        # From the radio upwards, so that no packet is counted twice as it moves.
        sent = queue.acknowledged_count() if isinstance(queue, arq) else queue.packet_count()
        dropped, queued = queue.dropped_count(), queue.waiting_count()
        dropped += self._arq.given_up_count() if self._arq else 0
        traffic = self._port.traffic()
        dropped += traffic.dropped
        if isinstance(self._port, Tunnel) and self._port.is_closed:
            # Its block reads before and after the run too, when nothing listens.
            dropped = max(dropped, traffic.offered - sent - queued)
        return {
            "packets_offered": traffic.offered,
            "packets_sent": sent,
            "packets_dropped": dropped,
            "packets_queued": queued,
        }

    def _incoming(self) -> dict[str, int | None]:
        if (listener := self._listener) is None:
            return {}
        traffic, foreign = self._port.traffic(), sum(one.foreign_count() for one in self._layers)
        counter = self._adapter or listener
        lost = self._arq.skipped_count() if self._arq else counter.lost_packet_count()
        return {
            "packets_delivered": traffic.delivered,
            "packets_undelivered": traffic.undelivered + foreign,
            "packets_lost": lost,
        }

    def _of_the_layers(self) -> dict[str, Any]:
        counters: dict[str, Any] = {}
        if self._arq is not None:
            round_trip = self._arq.round_trip()
            counters["retransmissions"] = self._arq.retransmitted_count()
            counters["round_trip_ms"] = None if round_trip is None else 1e3 * round_trip
        if self._adapter is not None:
            counters |= self._adapter.scheme()._asdict()
            counters["scheme_changes"] = self._adapter.change_count()
            counters["peer_snr_db"] = self._adapter.peer_snr_db()
        return counters
