# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo's flowgraph: one transmitter feeds a link and a radar."""

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..arrays import Array
from ..blocks.iq_imbalance import iq_imbalance
from ..blocks.multipath_channel import multipath_channel
from ..blocks.point_targets import point_targets
from ..blocks.radar_receiver import radar_receiver
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..channel import PAPER_SCENE, Imbalance
from ..link import Packet
from ..waveform import Waveform

_LINK_TAPS = (0.9, 0, 0.35j, 0, 0, -0.25)
_NOISE_DB = -20


def run_flowgraph(wf: Waveform, message: bytes, seed: int) -> tuple[Packet | None, Array]:
    """Sends one message. Returns what the link received, and the radar's first map."""
    rx_imbalance = Imbalance.paper_receiver()
    sender = transmitter(wf)
    antenna = iq_imbalance.of(Imbalance.paper_transmitter())
    link = (
        multipath_channel(wf, _LINK_TAPS, _NOISE_DB, seed=seed),
        iq_imbalance.of(rx_imbalance),
        receiver(wf),
    )
    radar = (
        point_targets(wf, PAPER_SCENE, ici=False),
        iq_imbalance.of(rx_imbalance),
        radar_receiver(wf, remove_ridges=wf.rule == "friqir", delay=rx_imbalance.delay),
    )
    inbox, maps = blocks.message_debug(), blocks.vector_sink_f(wf.subcarriers)

    graph = gr.top_block("friqir demo")
    graph.connect(sender, antenna, *link)
    graph.msg_connect(link[-1], "pdus", inbox, "store")
    graph.connect(antenna, *radar, maps)
    graph.connect((sender, 1), (radar[-1], 1))

    for post in pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(message), [*message])), pmt.PMT_EOF:
        sender.post(pmt.intern("pdus"), post)
    graph.handle_sigint = False
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()

    first_map = np.reshape(maps.data(), (-1, wf.symbols, wf.subcarriers))[0]
    if not inbox.num_messages():
        return None, first_map
    metadata, data = pmt.to_python(inbox.get_message(0))
    return Packet(data.tobytes(), metadata), first_map
