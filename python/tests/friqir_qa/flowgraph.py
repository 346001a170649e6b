# SPDX-License-Identifier: GPL-3.0-or-later
"""Running blocks on arrays."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio.friqir import BURST_TAG

PDUS = pmt.intern("pdus")


def tag(offset, key=BURST_TAG, value=pmt.PMT_T):
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def numbered(offsets_by_number):
    return [tag(at, value=pmt.from_uint64(number)) for number, at in offsets_by_number.items()]


def source(items, tags=(), repeat=False):
    """Scalars from a 1-D array, or vectors from a 2-D one."""
    items = np.asarray(items)
    make = blocks.vector_source_c if np.iscomplexobj(items) else blocks.vector_source_f
    return make(items.ravel().tolist(), repeat, items.shape[1] if items.ndim > 1 else 1, tags)


def in_chunks(size):
    """Passes samples on, so many at a time. A vector source with tags gives all at once."""
    block = blocks.copy(gr.sizeof_gr_complex)
    block.set_max_noutput_items(size)
    return block


class Sink:
    def __init__(self, vlen=None, real=False):
        self.block = (blocks.vector_sink_f if real else blocks.vector_sink_c)(vlen or 1)
        self._shape = (-1, vlen) if vlen else (-1,)

    def to_basic_block(self):
        return self.block.to_basic_block()

    @property
    def items(self):
        return np.reshape(self.block.data(), self._shape)

    def tags(self, key=BURST_TAG):
        """Values by offset."""
        tags = [gr.tag_to_python(tag) for tag in self.block.tags()]
        return {tag.offset: tag.value for tag in tags if tag.key == key}


class Inbox:
    """Collects the PDUs of a block."""

    def __init__(self, graph, block):
        self._store = blocks.message_debug()
        graph.msg_connect(block, "pdus", self._store, "store")

    def _pdus(self):
        count = self._store.num_messages()
        return [pmt.to_python(self._store.get_message(i)) for i in range(count)]

    @property
    def packets(self):
        return [data.tobytes() for _, data in self._pdus()]

    @property
    def metadata(self):
        return [metadata for metadata, _ in self._pdus()]


def pdu_of(packet):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))


def post(block, packets, end=True):
    for message in [pdu_of(packet) for packet in packets] + [pmt.PMT_EOF] * end:
        block.post(PDUS, message)


def run(*chain, also=()):
    """Runs a chain of blocks, and further chains, to the end. Returns the first chain's last."""
    graph = gr.top_block()
    for blocks_in_a_row in chain, *also:
        graph.connect(*blocks_in_a_row)
    graph.run()
    return chain[-1]


def receive(*chain, also=()):
    """Like `run`, for a chain that ends in PDUs. Returns their inbox."""
    graph = gr.top_block()
    for blocks_in_a_row in chain, *also:
        graph.connect(*blocks_in_a_row)
    inbox = Inbox(graph, chain[-1])
    graph.run()
    return inbox
