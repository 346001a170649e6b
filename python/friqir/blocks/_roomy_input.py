# SPDX-License-Identifier: GPL-3.0-or-later
"""A large buffer for a block's first input, whichever block feeds it."""

import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from gnuradio import blocks, gr

from ._framing import Port
from ._python_block import PythonBlock, keep_alive_while_connected

_BURSTS, _LEAST, _MOST = 4, 2**17, 2**23  # the last two in items


class RoomyInput(PythonBlock):
    """A mixin for blocks that cannot ask for one themselves.

    GNU Radio sizes a buffer by its readers' rates. But a rate holds for all of a block's inputs,
    and keeps a sink from seeing the end of its stream. So a flowgraph is given a hierarchy in the
    block's place, in which a second reader has the rate and discards what it reads.
    """

    _inputs: Sequence[Port]
    _together: int

    def to_basic_block(self) -> Any:
        keep_alive_while_connected(self)
        # Messages bypass it, as msg_connect would keep it in the flowgraph even once disconnected.
        is_for_messages = "srcport" in sys._getframe(1).f_locals
        return (self.gateway if is_for_messages else self._hierarchy).to_basic_block()

    def stop(self) -> bool:
        self._reader.set_max_output_buffer(0, -1)  # as for the block's own outputs
        return super().stop()

    @cached_property
    def _hierarchy(self) -> Any:
        inner = self.gateway
        inputs, outputs = inner.input_signature(), inner.output_signature()
        outer = gr.hier_block2(inner.name(), inputs, outputs)
        for port in range(inputs.min_streams()):
            outer.connect((outer, port), (inner, port))
        for port in range(outputs.min_streams()):
            outer.connect((inner, port), (outer, port))

        size = inputs.sizeof_stream_item(0)
        room = min(max(max(_BURSTS, 2 * self._together) * self._inputs[0].items, _LEAST), _MOST)
        reader = self._reader = blocks.copy(size)
        reader.set_enabled(False)
        reader.set_relative_rate(1, room // 2)
        reader.set_min_output_buffer(0, room)  # never touched; it sets the step
        reader.set_tag_propagation_policy(gr.TPP_DONT)
        outer.connect(outer, reader, blocks.null_sink(size))
        return outer
