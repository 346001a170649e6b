# SPDX-License-Identifier: GPL-3.0-or-later
"""What `soak.py` sends, and its account of what arrives."""

import random

import numpy as np
import pmt
from gnuradio import friqir, gr
from vandal import ECHO_CELLS

from friqir_qa.common import small

WF = small(receiver="joint", symbols=24, cp_len=16, edge_carriers="rotating")
ROOM = friqir.link.BurstFormat(WF).capacity - 4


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
