# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing blocks in a flowgraph, less the cost of feeding them."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Array
from .timing import Cost, cost_of

LENGTH_TAG = "packet_len"

_SOURCE_THREADS = ("file_source", "head", "stream_to_tagge")  # as Linux shortens them

Wiring = Callable[..., Any]
"""Takes a flowgraph and a source for each input. Returns its last block, if that gives a stream."""


class Feed(NamedTuple):
    """A file of one burst."""

    path: Path
    item_size: int
    items: int


@contextmanager
def feeds_of(*bursts: Array) -> Iterator[list[Feed]]:
    with TemporaryDirectory(prefix="friqir-") as folder:
        paths = [Path(folder) / str(index) for index in range(len(bursts))]
        for burst, path in zip(bursts, paths, strict=True):
            burst.tofile(path)
        yield [Feed(path, b[0].nbytes, len(b)) for b, path in zip(bursts, paths, strict=True)]


def roomy(block: Any, items: int) -> Any:
    """The block, with an output buffer of four bursts."""
    block.set_min_output_buffer(0, 4 * items)
    return block


def _sources_cpu_s(ended: threading.Event) -> float:
    """The sources' CPU time up to the last look, and this thread's own.

    It polls, as their threads end before anyone could ask them.
    """
    nanoseconds: dict[Path, int] = {}
    while not ended.wait(0.01):
        for task in Path("/proc/self/task").iterdir():
            with suppress(OSError):  # it has just ended
                if task in nanoseconds or (task / "comm").read_text().startswith(_SOURCE_THREADS):
                    nanoseconds[task] = int((task / "schedstat").read_text().split()[0])
    return sum(nanoseconds.values()) / 1e9 + time.thread_time()


@dataclass(frozen=True)
class Rig:
    """A contender that plays each feed in a loop.

    `tagged` marks each burst with its length. Without `buffered`, sources get GNU Radio's default
    buffers.
    """

    feeds: Sequence[Feed]
    wiring: Wiring
    tagged: bool = False
    buffered: bool = True

    def __call__(self, count: int) -> Cost:
        """Sources run beside the blocks, so only their CPU time can be taken off."""
        graph, ended = self.graph(count), threading.Event()
        with ThreadPoolExecutor(1) as watcher:
            sources = watcher.submit(_sources_cpu_s, ended)
            try:
                whole = cost_of(graph.run)
            finally:
                ended.set()
        return Cost(whole.cpu_s - sources.result(), whole.wall_s)

    def output(self, count: int, dtype: type) -> Array:
        path = self.feeds[0].path.with_name("output")
        self.graph(count, sink=lambda size: blocks.file_sink(size, str(path))).run()
        return np.fromfile(path, dtype)

    def graph(self, count: int, sink: Callable[[int], Any] = blocks.null_sink) -> Any:
        graph = gr.top_block()
        last = self.wiring(graph, *(self._player(graph, feed, count) for feed in self.feeds))
        if last is not None:
            item_size = last.to_basic_block().output_signature().sizeof_stream_item(0)
            graph.connect(last, sink(item_size))
        return graph

    def _player(self, graph: Any, feed: Feed, count: int) -> Any:
        size, total = feed.item_size, count * feed.items
        chain = [blocks.file_source(size, str(feed.path), True), blocks.head(size, total)]
        if self.tagged:
            chain.append(blocks.stream_to_tagged_stream(size, 1, feed.items, LENGTH_TAG))
        graph.connect(*(roomy(block, feed.items) if self.buffered else block for block in chain))
        return chain[-1]
