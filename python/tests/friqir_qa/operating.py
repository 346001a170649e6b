# SPDX-License-Identifier: GPL-3.0-or-later
"""Working a compiled example's sliders, so that what it shows does not depend on timing."""

import runpy
import time

import numpy as np
from gnuradio import blocks, gr
from gnuradio.friqir.blocks._radar_messages import RadarMessage

from .companion import tracks_shown

_BURSTS_A_STEP = 16


class _Gate(gr.sync_block):
    """Passes samples until `limit` have gone through."""

    def __init__(self):
        gr.sync_block.__init__(self, "gate", [np.complex64], [np.complex64])
        self.limit = 0

    def work(self, input_items, output_items):
        count = min(len(input_items[0]), self.limit - self.nitems_read(0))
        output_items[0][:count] = input_items[0][:count]
        time.sleep(0 if count else 0.01)
        return count


class _Radar:
    """Runs an example's radar a fixed number of bursts at a time."""

    def __init__(self, top):
        self._top, self._bursts = top, 0
        self._gate, self._tracks = _Gate(), blocks.message_debug()
        self._map = blocks.probe_signal_vf(top.wf.symbols * top.wf.subcarriers)
        whole = blocks.stream_to_vector(gr.sizeof_float * top.wf.subcarriers, top.wf.symbols)
        top.disconnect(top.transmitter, top.throttle)
        top.connect(top.transmitter, self._gate, top.throttle)
        top.connect(top.radar, whole, self._map)
        top.msg_connect(getattr(top, "tracker", top.radar), "tracks", self._tracks, "store")

    def step(self):
        top = self._top
        top.rewind_timer.stop()  # so that the targets' ranges follow from the count of maps
        self._bursts += _BURSTS_A_STEP
        self._gate.limit = self._bursts * top.wf.burst_len
        counts = top.display.burst_count, self._tracks.num_messages, self._maps_seen
        while any(count() < self._bursts for count in counts):
            yield
        latest = RadarMessage.from_pmt("tracks", self._tracks.get_message(self._bursts - 1))
        while tracks_shown(top.display) != latest.records:
            yield
        power = np.reshape(self._map.level(), (top.wf.symbols, -1))
        return {"tracks": latest.records, "time": latest.time_s, "map": power}

    def run_free(self):
        self._gate.limit = 2**62

    def _maps_seen(self):
        return self._map.nitems_read(0)


def operate(script, steps):
    """Runs a compiled example, and closes its window after the last step.

    A step is a dictionary of variables to set, as sliders do; the first's are set before the
    start. Returns what was seen after each. An example with both radar and link takes one step.
    """
    from PyQt5 import QtCore

    example = runpy.run_path(str(script))
    seen = []

    def make_window():
        top = example[script.stem]()
        top.set_burst_rate(30)
        progress = _take_steps(top, steps, seen)
        next(progress)
        timer = QtCore.QTimer(top)
        timer.timeout.connect(lambda: next(progress, None))
        timer.start(20)
        return top

    example["main"](make_window)
    return seen


def _take_steps(top, steps, seen):
    """Yields whenever it must wait for the flowgraph."""
    radar = _Radar(top) if hasattr(top, "radar") else None
    for step in steps:
        for name, value in step.items():
            getattr(top, f"set_{name}")(value)
        yield  # the first time, until it has started
        now = (yield from radar.step()) if radar else {}
        if hasattr(top, "received"):
            if radar:
                radar.run_free()
            while top.message not in top._received_label.text():
                yield
            now["packet"] = top.received
        seen.append(now)
    top.close()
