# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's flowgraph: one transmitter feeds a link and a radar."""

from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..arrays import Array
from ..blocks._radar_messages import RadarMessage
from ..blocks.cfar_detector import cfar_detector
from ..blocks.ghost_canceller import ghost_canceller
from ..blocks.iq_imbalance import iq_imbalance
from ..blocks.multipath_channel import multipath_channel
from ..blocks.ofdm_demodulator import ofdm_demodulator
from ..blocks.point_targets import point_targets
from ..blocks.rdm_builder import rdm_builder
from ..blocks.receiver import receiver
from ..blocks.tracker import tracker
from ..blocks.transmitter import transmitter
from ..channel import PAPER_SCENE, Imbalance
from ..link import Packet
from ..radar import Track
from ..waveform import Waveform

BURSTS = 16
PERIOD = 0.005  # seconds from one burst to the next

_LINK_TAPS = (0.9, 0, 0.35j, 0, 0, -0.25)
_LINK_NOISE_DB, _RADAR_NOISE_DB = -20, -40


class Seen(NamedTuple):
    """What the link received, and the radar's last map with its tracks."""

    packet: Packet | None
    power: Array
    tracks: list[Track]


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
        ofdm_demodulator(wf),
    )
    canceller = ghost_canceller(wf, enabled=cancel_ghosts)
    radar = rdm_builder(wf, remove_ridges=wf.rule == "friqir", delay=rx_imbalance.delay)
    detector, follower = cfar_detector(wf, false_alarm=1e-8, period=PERIOD), tracker(wf)
    row = gr.sizeof_float * wf.subcarriers
    last_map = blocks.skiphead(row, (BURSTS - 1) * wf.symbols), blocks.vector_sink_f(wf.subcarriers)
    inbox, tracks = blocks.message_debug(), blocks.message_debug()

    graph = gr.top_block("friqir demo")
    graph.connect(sender, enough, antenna, *link)
    graph.msg_connect(link[-1], "pdus", inbox, "store")
    graph.connect(antenna, *echoes, canceller, radar, detector)
    for block in canceller, radar:
        graph.connect((sender, 1), (block, 1))
    graph.connect(radar, *last_map)
    graph.msg_connect(detector, "detections", follower, "detections")
    graph.msg_connect(follower, "tracks", tracks, "store")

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
    latest = RadarMessage.from_pmt("tracks", tracks.get_message(tracks.num_messages() - 1))
    power = np.reshape(last_map[-1].data(), (wf.symbols, wf.subcarriers))
    return Seen(packet, power, list(latest.records))
