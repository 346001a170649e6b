# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bursts through link and radar in one flowgraph, and damages some on the way.

Ctrl-C ends it early, with the figures so far.
"""

import argparse
import json
import os
import signal
import threading
import time
from pathlib import Path

import numpy as np
from gnuradio import friqir, gr
from ledger import WF, Ledger, Listener, packet_from
from vandal import FATES, Vandal

from friqir_qa.flowgraph import post

PATIENCE = 120  # seconds without a burst, after which the flowgraph has hung
MOST_GROWTH_MIB = 8
LEAST_FOR_MEMORY = 5000  # bursts; in a shorter run, modules still load after its first tenth
_AHEAD = 64


def _resident_mib():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


def _add_radar(graph, heard, sent, clean):
    if clean:
        stages = [friqir.ghost_canceller(WF), friqir.clutter_remover(WF), friqir.rdm_builder(WF)]
        graph.connect(heard, friqir.ofdm_demodulator(WF), *stages)
    else:
        stages = [friqir.radar_receiver(WF)]
        graph.connect(heard, *stages)
    for stage in stages:
        graph.connect(sent, (stage, 1))
    detector, tracker = friqir.cfar_detector(WF, reference_cells=16), friqir.tracker(WF)
    graph.connect(stages[-1], detector)
    graph.msg_connect(detector, "detections", tracker, "detections")
    return detector, tracker


def soak(count, seed, clean, interrupted):
    """The figures of a run of `count` bursts, a multiple of 4. Those under `faults` must be 0."""
    graph, ledger, memory = gr.top_block(), Ledger(count), []
    sender, receiver = friqir.transmitter(WF), friqir.receiver(WF, "blind")

    def supply(burst):
        nonlocal count
        if burst % 4 == 0 and interrupted.is_set():
            count = min(count, burst)
        post(sender, filter(None, [burst < count and packet_from(burst)]), end=burst == count)

    def passing(burst):
        supply(burst + _AHEAD)
        if burst % 100 == 0:
            memory.append(_resident_mib())

    vandal = Vandal(WF, count, seed, passing)
    graph.connect(sender, vandal, receiver)
    detector, tracker = _add_radar(graph, vandal, (sender, 1), clean)
    listeners = [
        Listener(graph, receiver, "reports", ledger.report),
        Listener(graph, receiver, "pdus", ledger.pdu),
        Listener(graph, detector, "detections", ledger.detections),
        Listener(graph, tracker, "tracks", ledger.tracks),
    ]
    for burst in range(_AHEAD):
        supply(burst)
    graph.start()
    (
        waiter := threading.Thread(
            target=gr.top_block_wait_unlocked, args=[graph._impl], daemon=True
        )
    ).start()
    while waiter.is_alive():
        before = vandal.bursts
        waiter.join(PATIENCE)
        assert vandal.bursts > before or not waiter.is_alive(), f"hung at burst {before}"
    for listener in listeners:
        listener.drain()
        assert not listener.errors, listener.errors[0]

    assert vandal.bursts == count, f"it ended after {vandal.bursts} bursts"
    untouched = (vandal.fates == 0) & (np.arange(len(vandal.fates)) < count)
    whole = untouched.copy()
    whole[2::4], whole[3::4] = untouched[2::4] & untouched[3::4], False
    settled = memory[len(memory) // 10]
    missed = {
        "untouched_not_decoded": untouched & ~ledger.decoded,
        "whole_packets_not_delivered": whole & ~ledger.delivered,
        "untouched_not_detected": untouched & ~ledger.detected,
        "untouched_not_tracked": untouched & ~ledger.tracked,
    }
    return {
        "bursts": dict(
            zip(
                FATES, np.bincount(vandal.fates[:count], minlength=len(FATES)).tolist(), strict=True
            )
        ),
        "damaged_yet_decoded": int(np.sum(ledger.decoded & ~untouched)),
        "packets": int(ledger.delivered.sum()),
        "memory_mib": [round(x, 1) for x in (settled, max(memory[len(memory) // 10 :]))],
        "faults": {"wrong_payloads": ledger.wrong} | {k: int(v.sum()) for k, v in missed.items()},
        "first_missed": {k: np.flatnonzero(v)[:8].tolist() for k, v in missed.items() if v.any()},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bursts", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--clean", action="store_true", help="cancel ghosts and remove clutter")
    arguments = parser.parse_args()
    interrupted = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: interrupted.set())
    figures = soak(-(-arguments.bursts // 4) * 4, arguments.seed, arguments.clean, interrupted)
    print(json.dumps({**figures, "cpu_s": round(time.process_time(), 1)}, indent=1))
    settled, highest = figures["memory_mib"]
    is_long = sum(figures["bursts"].values()) >= LEAST_FOR_MEMORY
    return any(figures["faults"].values()) or (is_long and highest - settled > MOST_GROWTH_MIB)


if __name__ == "__main__":
    raise SystemExit(main())
