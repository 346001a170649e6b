# SPDX-License-Identifier: GPL-3.0-or-later
"""Guards against the ways in which GNU Radio trips over blocks written in Python."""

import sys
from abc import ABC
from typing import Any

from gnuradio import gr

from ._thread_state import hold_thread_state, release_thread_state

WORK_DONE, WORK_CALLED_PRODUCE = -1, -2


def keep_alive_while_connected(block: object) -> None:
    """Called from `to_basic_block`, ties a block's life to the flowgraph that is connecting it.

    A flowgraph holds only a block's C++ half. If nothing held the Python half, as after
    ``graph.connect(source, friqir.mapper(wf), sink)``, starting would crash the process.
    """
    frame = sys._getframe(2)
    while frame.f_back and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
        graph = frame.f_locals.get("self")
        if isinstance(graph, gr.hier_block2) and graph is not block:
            vars(graph).setdefault("_friqir_blocks", set()).add(block)
        frame = frame.f_back


class PythonBlock(ABC):
    """A mixin, listed before the GNU Radio base class."""

    gateway: Any

    def to_basic_block(self) -> Any:
        keep_alive_while_connected(self)
        return self.gateway.to_basic_block()

    def start(self) -> bool:
        """GNU Radio calls this and `stop` on the block's own thread."""
        hold_thread_state()
        return True

    def stop(self) -> bool:
        release_thread_state()
        # GNU Radio notes each buffer's size as a maximum, and then ignores the minimum on restart.
        for port in range(self.gateway.output_signature().max_streams()):
            self.gateway.set_max_output_buffer(port, -1)
        return True

    def _give_up(self, error: Exception) -> int:
        """What `work` returns in place of an exception, which would hang the flowgraph for good."""
        self.gateway.logger.error(f"stopping after an internal error: {error!r}")
        return WORK_DONE
