# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends bursts through link and radar in one flowgraph, and damages some on the way."""

import argparse
import json
import os
import random
import threading
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import friqir, gr
from vandal import ECHO_CELLS, FATES, Vandal

from friqir_qa.common import small
from friqir_qa.flowgraph import post

WF = small(receiver="joint", symbols=24, cp_len=16, edge_carriers="rotating", papr_candidates=2)
ROOM = friqir.link.BurstFormat(WF).capacity - 4
PATIENCE = 120  # seconds without a burst, after which the flowgraph has hung
MOST_GROWTH_MIB = 8
_AHEAD = 64


def packet_from(burst):
    """The packet that starts there. Of four bursts, two have one each and two share one."""
    length = (ROOM, ROOM, 2 * ROOM - 4, 0)[burst % 4]
    return length and burst.to_bytes(4, "big") + random.Random(burst).randbytes(length - 4)


class Listener(gr.basic_block):
    """Hands each message of a block's port to a function, and keeps none."""

    def __init__(self, graph, block, port, hear):
        gr.basic_block.__init__(self, "listener", None, None)
        self._port, self._hear, self.errors = pmt.intern("in"), hear, []
        self.message_port_register_in(self._port)
        self.set_msg_handler(self._port, self._receive)
        graph.msg_connect(block, port, self, "in")

    def drain(self):
        for _ in range(self.nmsgs(self._port)):
            self._receive(self.delete_head_nowait(self._port))

    def _receive(self, message):
        try:
            self._hear(message)
        except Exception as error:
            self.errors.append(repr(error))


def _field(message, key):
    return pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)


class Ledger:
    """What came of each burst, in memory that is all taken at the start."""

    def __init__(self, count):
        self.decoded, self.delivered, self.detected, self.tracked = np.full((4, count), False)
        self.wrong = self._latest = 0

    def report(self, message):
        if pmt.to_bool(_field(message, "crc_ok")):
            self._latest += (pmt.to_long(_field(message, "sequence")) - self._latest) % 2**16
            self.decoded[self._latest] = True

    def pdu(self, message):
        packet = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        burst = int.from_bytes(packet[:4], "big")
        if packet == packet_from(burst) and not self.delivered[burst]:
            self.delivered[burst] = True
        else:
            self.wrong += 1

    def detections(self, message):
        self._note_echo(self.detected, message, "detections")

    def tracks(self, message):
        self._note_echo(self.tracked, message, "tracks")

    def _note_echo(self, seen, message, kind):
        cells = {"range_m": WF.range_resolution, "velocity_mps": WF.velocity_resolution}
        records = _field(message, kind)
        seen[pmt.to_uint64(_field(message, "burst"))] = any(
            all(
                abs(pmt.to_double(_field(pmt.vector_ref(records, at), key)) / cell - expected) < 1
                for (key, cell), expected in zip(cells.items(), ECHO_CELLS, strict=True)
            )
            for at in range(pmt.length(records))
        )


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


def soak(count, seed=0, clean=False):
    """The figures of a run of `count` bursts, a multiple of 4. Those under `faults` must be 0."""
    graph, ledger, memory = gr.top_block(), Ledger(count), []
    sender, receiver = friqir.transmitter(WF), friqir.receiver(WF, "blind")

    def supply(burst):
        post(sender, filter(None, [burst < count and packet_from(burst)]), end=burst == count)

    def passing(burst):
        supply(burst + _AHEAD)
        if burst % max(count // 100, 1) == 0:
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
    (waiter := threading.Thread(target=graph.wait, daemon=True)).start()
    while waiter.is_alive():
        before = vandal.bursts
        waiter.join(PATIENCE)
        assert vandal.bursts > before or not waiter.is_alive(), f"hung at burst {before}"
    for listener in listeners:
        listener.drain()
        assert not listener.errors, listener.errors[0]

    untouched = vandal.fates == 0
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
        "bursts": dict(zip(FATES, np.bincount(vandal.fates).tolist(), strict=True)),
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
    figures = soak(-(-arguments.bursts // 4) * 4, arguments.seed, arguments.clean)
    print(json.dumps({**figures, "cpu_s": round(time.process_time(), 1)}, indent=1))
    settled, highest = figures["memory_mib"]
    return any(figures["faults"].values()) or highest - settled > MOST_GROWTH_MIB


if __name__ == "__main__":
    raise SystemExit(main())
