# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's flowgraph: one transmitter feeds a link and a radar."""

from collections import deque
from typing import NamedTuple

import pmt
from gnuradio import blocks, gr

from ..blocks.iq_imbalance import iq_imbalance
from ..blocks.multipath_channel import multipath_channel
from ..blocks.point_targets import point_targets
from ..blocks.radar_processor import radar_processor
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..channel import PAPER_SCENE, Imbalance
from ..link import Packet
from ..radar import RadarFrame
from ..waveform import Waveform

BURSTS = 16
PERIOD = 0.005  # seconds from one burst to the next

_LINK_TAPS = (0.9, 0, 0.35j, 0, 0, -0.25)
_LINK_NOISE_DB, _RADAR_NOISE_DB = -20, -40


class Seen(NamedTuple):
    """What the link received, and the radar's last frame."""

    packet: Packet | None
    frame: RadarFrame


def run_flowgraph(wf: Waveform, message: bytes, seed: int, cancel_ghosts: bool) -> Seen:
    """Sends one message, and empty bursts after it while the radar follows the scene."""
    rx_imbalance = Imbalance.paper_receiver()
    sender = transmitter(wf, continuous=True)
    enough = blocks.head(gr.sizeof_gr_complex, BURSTS * wf.burst_len)
    enough.set_min_output_buffer(0, 2 * wf.burst_len)  # which saves calls into Python
    antenna = iq_imbalance.of(Imbalance.paper_transmitter())
    link = (
        multipath_channel(wf, _LINK_TAPS, _LINK_NOISE_DB, seed=seed),
        iq_imbalance.of(rx_imbalance),
        receiver(wf),
    )
    echoes = (
        point_targets(wf, PAPER_SCENE, ici=False, period=PERIOD),
        multipath_channel(wf, noise_db=_RADAR_NOISE_DB, seed=seed ^ 1),
        iq_imbalance.of(rx_imbalance),
    )
    radar = radar_processor(
        wf,
        cancel_ghosts=cancel_ghosts,
        remove_ridges=wf.rule == "friqir",
        delay=rx_imbalance.delay,
        false_alarm=1e-8,
    )
    latest, inbox = deque[RadarFrame](maxlen=1), blocks.message_debug()
    radar.chain.add_stage("keep", latest.append)

    graph = gr.top_block("friqir demo")
    graph.connect(sender, enough, antenna, *link)
    graph.msg_connect(link[-1], "pdus", inbox, "store")
    graph.connect(antenna, *echoes, radar)
    graph.connect((sender, 1), (radar, 1))

    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(message), [*message]))
    sender.post(pmt.intern("pdus"), pdu)
    graph.handle_sigint = False
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()

    packet = None
    if inbox.num_messages():
        metadata, data = pmt.to_python(inbox.get_message(0))
        packet = Packet(data.tobytes(), metadata)
    return Seen(packet, latest[0])
