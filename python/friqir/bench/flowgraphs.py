# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing blocks in a flowgraph, less the cost of feeding them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from gnuradio import blocks, gr

from ..arrays import Array
from .thread_watch import ThreadWatch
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
        graph, watched = self.graph(count, self.wiring), ThreadWatch(_SOURCE_THREADS)
        with watched:
            whole = cost_of(graph.run)
        return Cost(whole.cpu_s - watched.cpu_s, whole.wall_s)

    def output(self, count: int, dtype: type) -> Array:
        path = self.feeds[0].path.with_name("output")

        def recorded(graph: Any, *sources: Any) -> None:
            last = self.wiring(graph, *sources)
            graph.connect(last, blocks.file_sink(_item_size(last), str(path)))

        self.graph(count, recorded).run()
        return np.fromfile(path, dtype)

    def graph(self, count: int, wiring: Wiring) -> Any:
        graph = gr.top_block()
        last = wiring(graph, *(self._player(graph, feed, count) for feed in self.feeds))
        if last is not None:
            graph.connect(last, blocks.null_sink(_item_size(last)))
        return graph

    def _player(self, graph: Any, feed: Feed, count: int) -> Any:
        size = feed.item_size
        chain = [
            blocks.file_source(size, str(feed.path), True),
            blocks.head(size, count * feed.items),
        ]
        if self.tagged:
            chain.append(blocks.stream_to_tagged_stream(size, 1, feed.items, LENGTH_TAG))
        graph.connect(*(roomy(block, feed.items) if self.buffered else block for block in chain))
        return chain[-1]


def _item_size(block: Any) -> int:
    return block.to_basic_block().output_signature().sizeof_stream_item(0)
