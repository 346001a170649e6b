# SPDX-License-Identifier: GPL-3.0-or-later
"""The demo: one transmitter feeds a link and a radar, under each rule in turn."""

from collections import deque
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import checks
from ..blocks.iq_imbalance import iq_imbalance
from ..blocks.multipath_channel import multipath_channel
from ..blocks.point_targets import point_targets
from ..blocks.radar_processor import radar_processor
from ..blocks.receiver import receiver
from ..blocks.transmitter import transmitter
from ..channel import PAPER_SCENE, Imbalance
from ..display import plots
from ..link import Packet
from ..radar import RadarFrame, floor_db
from ..waveform import Waveform

BURSTS = 16
PERIOD = 0.005  # seconds from one burst to the next

# The rule, whether ghosts are cancelled, a title, and what there is to see.
RUNS = {
    "standard": ("standard", False, "Standard OFDM", "a raised floor"),
    "iqir": ("iqir", False, "IQIR", "some ghosts pass for objects"),
    "friqir": ("friqir", False, "FRIQIR", "tracking finds every ghost"),
    "cancelled": ("friqir", True, "FRIQIR with ghost cancellation", "only the objects are left"),
}
_LINK_TAPS = (0.9, 0, 0.35j, 0, 0, -0.25)
_LINK_NOISE_DB, _RADAR_NOISE_DB = -20, -40


def run_demo(message: bytes, seed: int, output: str) -> dict[str, Any]:
    """What each of `RUNS` received and tracked. Their last maps are saved as one picture."""
    checks.integer("the length of message", len(message), 0, 100_000)
    runs, maps, tracks = {}, {}, {}
    with plots.picture(output) as save:
        for name, (rule, cancel_ghosts, title, lesson) in RUNS.items():
            packet, frame = _run(Waveform.preset("paper", rule=rule), message, seed, cancel_ghosts)
            floor, heading = floor_db(frame.power), f"{title}:\n{lesson}"
            runs[name] = {
                "received": packet and packet.data.decode(errors="replace"),
                "evm_db": packet and packet.metadata["evm_db"],
                "floor_db": floor,
                "dynamic_range_db": frame.spec.axes.peak(frame.power).power_db - floor,
                "tracks": [*map(vars, frame.tracks)],
            }
            maps[heading], tracks[heading] = frame.power, frame.tracks
        save(plots.draw_maps(maps, frame.spec.axes, tracks=tracks))
    elapsed = (BURSTS - 1) * PERIOD
    scene = [
        {"range_m": it.range_m + it.velocity_mps * elapsed, "velocity_mps": it.velocity_mps}
        for it in PAPER_SCENE
    ]
    return {"scene": scene, "runs": runs, "picture": output}


def _run(wf: Waveform, message: bytes, seed: int, cancel: bool) -> tuple[Packet | None, RadarFrame]:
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
        cancel_ghosts=cancel,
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

    if not inbox.num_messages():
        return None, latest[0]
    metadata, data = pmt.to_python(inbox.get_message(0))
    return Packet(data.tobytes(), metadata), latest[0]
