# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import pmt
from gnuradio import gr

from ..link import Transmitter
from ..waveform import Waveform
from ._burst_block import grid_port
from ._pdus import PORT, PduSource
from ._python_block import keep_alive_while_connected
from .ofdm_modulator import ofdm_modulator


class _Hierarchy(gr.hier_block2_pb):
    """Lets a script post a message to the hierarchy, as it would to a plain block."""

    inner: PduSource

    def post(self, port: Any, message: Any) -> None:
        self.inner.post(port, message)

    _post = post

    def message_ports_in(self) -> Any:
        return pmt.make_vector(1, PORT)


class transmitter(gr.hier_block2):
    """`burst_encoder`, `mapper` and `ofdm_modulator` in one, scaled by the waveform's amplitude.

    In: PDUs of bytes on `pdus`. Large ones are split, and small ones share a burst.
    Out: samples; optionally the sent grid, for a radar.

    With `continuous`, bursts with no payload fill the time when there is nothing to send.
    """

    def __init__(self, wf: Waveform, continuous: bool = False) -> None:
        # Two blocks, because the scheduler offers all outputs of one block the same number of
        # items: samples would leave a few hundred at a time.
        link = Transmitter(wf)
        grids = PduSource("transmitter", link.queue, link.next_grid, grid_port(wf), continuous)
        sizes = [gr.sizeof_gr_complex, gr.sizeof_gr_complex * wf.subcarriers]
        outputs = gr.io_signature.makev(2, 2, sizes)  # the grid may still be left unconnected
        self._impl = _Hierarchy("transmitter", gr.io_signature(0, 0, 0), outputs)
        self._impl.inner = self._grids = grids

        self.message_port_register_hier_in("pdus")
        self.msg_connect(self, "pdus", grids, "pdus")
        self.connect(grids, ofdm_modulator(wf), self)
        self.connect(grids, (self, 1))

    def __getattr__(self, name: str) -> Any:
        # Later releases forward these in the base class's __init__, which would make its own _impl.
        return getattr(object.__getattribute__(self, "_impl"), name)

    def to_basic_block(self) -> Any:
        keep_alive_while_connected(self)
        return self._impl

    def burst_count(self) -> int:
        return self._grids.burst_count()

    def dropped_count(self) -> int:
        """How many messages were no PDUs of bytes, or found the queue full."""
        return self._grids.dropped_count()

    def waiting_count(self) -> int:
        """How many PDUs are not yet wholly in a burst."""
        return self._grids.waiting_count()
