# SPDX-License-Identifier: GPL-3.0-or-later
"""The time from a burst's last sample to its result, in a flowgraph."""

import threading
import time
from queue import SimpleQueue
from statistics import median
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.random import Generator

from ..arrays import Array, Complex
from ..blocks.receiver import receiver
from .flowgraphs import feeds_of, roomy
from .radar_rows import fused
from .results import Figure, WrongAnswer
from .signals import PAPER, USRP, link_burst, radar_bursts
from .timing import Effort

_LAST_SAMPLES = 1024
_PATIENCE_S = 30


class _Tap(gr.sync_block):
    """Lets flow the samples that are put in `waiting`, and ends at an empty array."""

    def __init__(self, burst_len: int) -> None:
        gr.sync_block.__init__(self, "tap", None, [np.complex64])
        roomy(self, burst_len)
        self.waiting: SimpleQueue[Complex] = SimpleQueue()
        self._rest = np.zeros(0, np.complex64)

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if not len(self._rest):
            # It blocks, as the scheduler would let a source that gives nothing sleep for long.
            self._rest = self.waiting.get()
            if not len(self._rest):
                return -1  # WORK_DONE
        count = min(len(self._rest), len(output_items[0]))
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class _MapBell(gr.sync_block):
    def __init__(self) -> None:
        gr.sync_block.__init__(self, "bell", [(np.float32, PAPER.subcarriers)], None)
        self.rung = threading.Event()

    def work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if (self.nitems_read(0) + len(input_items[0])) % PAPER.symbols == 0:
            self.rung.set()
        return len(input_items[0])


class _PduBell(gr.basic_block):
    def __init__(self) -> None:
        gr.basic_block.__init__(self, "bell", None, None)
        self.rung = threading.Event()
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self._hear)

    def _hear(self, message: Any) -> None:
        self.rung.set()


def _measure(
    graph: Any, tap: _Tap, rung: threading.Event, samples: Complex, held: int, effort: Effort
) -> Figure:
    """Pours all but `held` samples, lets the blocks come to rest, and times the others."""
    delays = []
    graph.start()
    try:
        for _ in range(2 * effort.rounds + 1):
            rung.clear()
            tap.waiting.put(samples[:-held])
            time.sleep(len(samples) / 20e6)
            start = time.perf_counter()
            tap.waiting.put(samples[-held:])
            if not rung.wait(_PATIENCE_S):
                raise WrongAnswer("a burst gave no result")
            delays.append(time.perf_counter() - start)
    finally:
        tap.waiting.put(samples[:0])
        graph.stop()
        graph.wait()
    return Figure("each burst gives a result", 1e3 * median(delays[1:]), "ms")


def radar(effort: Effort, rng: Generator) -> Figure:
    received, sent = radar_bursts(PAPER, 1, rng)[0]
    graph, tap, bell = gr.top_block(), _Tap(PAPER.burst_len), _MapBell()
    with feeds_of(sent) as (feed,):
        grids = blocks.file_source(feed.item_size, str(feed.path), True)
        graph.connect(fused(graph, tap, grids), bell)
        return _measure(graph, tap, bell.rung, received, _LAST_SAMPLES, effort)


def link(effort: Effort, rng: Generator) -> Figure:
    _, samples = link_burst(USRP, rng)
    graph, tap, bell = gr.top_block(), _Tap(len(samples)), _PduBell()
    decoder = receiver(USRP, "blind")
    graph.connect(tap, decoder)
    graph.msg_connect(decoder, "pdus", bell, "pdus")
    pauses = len(samples) - USRP.burst_len
    return _measure(graph, tap, bell.rung, samples, pauses + _LAST_SAMPLES, effort)
