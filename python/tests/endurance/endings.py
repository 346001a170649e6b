# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends scripts whose flowgraph still runs, in each way and at random moments."""

import argparse
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from gnuradio.friqir.recording import Recording

SCRIPT = """
import gc, os, signal, sys, threading, time
from gnuradio import blocks, friqir, gr
signal.signal(signal.SIGINT, signal.default_int_handler)

def running():
    wf = friqir.Waveform.preset("usrp", symbols=32)
    graph, sender, pace = gr.top_block(), friqir.transmitter(wf, True), blocks.throttle(8, 2e7)
    radar = friqir.radar_processor(wf, cancel_ghosts=True)
    graph.connect(sender, pace, friqir.receiver(wf))
    graph.connect(pace, friqir.iq_imbalance(1, 0.1), radar)
    graph.connect((sender, 1), (radar, 1))
    graph.connect(pace, friqir.recording_sink(wf, "take"))
    graph.msg_connect(radar, "tracks", friqir.csv_sink("tracks.csv"), "tracks")
    graph.start()
    time.sleep(float(sys.argv[1]))
    return graph, radar

graph, radar = running()
"""
# The last lines, and the exit statuses that they may give.
ENDINGS = {
    "end": ("", [0]),
    "exception": ("1 / 0", [1]),
    "ctrl-c": ("os.kill(os.getpid(), signal.SIGINT); time.sleep(9)", [-2, 130]),
    "dropped": ("del graph, radar; gc.collect()", [0]),
    "stopped, not awaited": ("graph.stop()", [0]),
    "forked": (
        """
for _ in range(5):
    if not (child := os.fork()):
        other = gr.top_block()
        other.connect(blocks.vector_source_c([1]), friqir.iq_imbalance(), blocks.null_sink(8))
        other.run()
        os._exit(0)
    os.waitpid(child, 0)
""",
        [0],
    ),
    "a stage is blocked": (
        """
import queue
blocked = threading.Event()
radar.chain.add_stage("wait", lambda frame: blocked.set() or queue.Queue().get())
blocked.wait()
""",
        [0],
    ),
    "just unlocked": ("graph.lock(); graph.unlock()", [0]),
    "awaited by a daemon": ("threading.Thread(target=graph.wait, daemon=True).start()", [0]),
}


def fault_of(ending, seconds):
    lines, statuses = ENDINGS[ending]
    with tempfile.TemporaryDirectory() as name:
        command, folder = [sys.executable, "-c", SCRIPT + lines, str(seconds)], Path(name)
        # OpenBLAS deadlocks in a fork while another thread uses its pool, with NumPy alone too.
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"} if ending == "forked" else None
        try:
            done = subprocess.run(
                command, cwd=folder, env=env, capture_output=True, text=True, timeout=90
            )
        except subprocess.TimeoutExpired:
            return "it hangs"
        if done.returncode not in statuses:
            return f"status {done.returncode}: {done.stderr[-500:]}"
        files = sorted(path.name for path in folder.iterdir())
        if files != ["take.sigmf-data", "take.sigmf-meta", "tracks.csv"]:
            return f"it leaves {files}"
        take = Recording(folder / "take")
        ends = [start + count for start, count in take.metadata.spans]
        return "" if max(ends, default=0) <= len(take) else "the recording lacks a marked burst"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="of each ending")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, faults = random.Random(arguments.seed), 0
    for ending in list(ENDINGS) * arguments.runs:
        if fault := fault_of(ending, seconds := chance.random() ** 3 / 2):
            faults += 1
            print(f"{ending}, after {seconds:.4f} s: {fault}")
    print(f"{faults} faults in {arguments.runs} runs of {len(ENDINGS)} endings")
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
