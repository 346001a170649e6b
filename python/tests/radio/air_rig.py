# SPDX-License-Identifier: GPL-3.0-or-later
"""One virtual radio in a process of its own, which a test opens, starts, asks and closes."""

import time
from types import SimpleNamespace

import model_rig
import numpy as np
import pmt
from gnuradio import blocks, friqir, gr, soapy, uhd

from friqir_qa import flowgraph

RATE, CARRIER = 2e6, 1e9

_radio = SimpleNamespace()


def worker():
    return model_rig.worker(__file__)


def _until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def _block(side, driver, device, rate, freq, gain, length_tag=""):
    if driver == "uhd":
        more = [length_tag] if side == "sink" else []
        block = model_rig.usrp_block(getattr(uhd, f"usrp_{side}"), device, 1, *more)
        block.set_samp_rate(rate)
        block.set_center_freq(freq)
        block.set_gain(gain)
    else:
        block = model_rig.soapy_block(getattr(soapy, side), device)
        block.set_sample_rate(0, rate)
        block.set_frequency(0, freq)
        block.set_gain(0, gain)
    return block


def open_radio(
    device,
    sent=None,
    count=0,
    *,
    skip=0,
    repeat=False,
    times=(),
    driver="soapy",
    rate=RATE,
    tx=CARRIER,
    rx=CARRIER,
    gains=(65, 40),
):
    """Will receive `count` samples and keep those after `skip`. Will send `sent`, if given, and
    with `times` as that many bursts.
    """
    close()
    graph, end = gr.top_block(), blocks.vector_sink_c()
    if sent is not None:
        tags = []
        for number, seconds in enumerate(times):
            length = len(sent) // len(times)
            stamp = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
            tags.append(flowgraph.tag(number * length, "tx_time", stamp))
            tags.append(flowgraph.tag(number * length, "length", pmt.from_long(length)))
        sink = _block("sink", driver, device, rate, tx, gains[0], "length" if times else "")
        graph.connect(blocks.vector_source_c(sent, repeat, 1, tags), sink)
        _radio.sink = sink
    if count:
        source = _block("source", driver, device, rate, rx, gains[1])
        graph.connect(source, blocks.head(8, count), blocks.skiphead(8, skip), end)
    vars(_radio).update(graph=graph, end=end, count=count - skip)


def open_modem(device, wf, tx, rx, packets):
    """Will send those packets, and then go on with empty bursts."""
    close()
    graph, store = gr.top_block(), blocks.message_debug()
    sender, receiver = friqir.transmitter(wf, continuous=True), friqir.receiver(wf)
    graph.connect(sender, _block("sink", "soapy", device, wf.sample_rate, tx, 65))
    graph.connect(_block("source", "soapy", device, wf.sample_rate, rx, 40), receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    for packet in packets:
        pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(packet), list(packet)))
        sender.to_basic_block()._post(pmt.intern("pdus"), pdu)
    vars(_radio).update(graph=graph, store=store)


def start():
    _radio.graph.start()


def finish():
    _radio.graph.wait()


def heard():
    """All that it was to receive."""
    _until(lambda: _radio.end.nitems_read(0) == _radio.count)
    return np.array(_radio.end.data())


def taken(least):
    """How many samples its sink has taken, a moment after it has taken so many."""
    _until(lambda: _radio.sink.nitems_read(0) >= least)
    time.sleep(0.1)
    return _radio.sink.nitems_read(0)


def wait_for_level(level):
    """Returns once it receives a tone of that amplitude."""

    def is_there():
        read = _radio.end.nitems_read(0)
        _until(lambda: _radio.end.nitems_read(0) > read + 100)
        latest = np.abs(_radio.end.data()[-100:])
        _radio.end.reset()
        return np.allclose(latest, level, atol=0.01)

    _until(is_there)


def packets(count):
    store = _radio.store
    _until(lambda: store.num_messages() >= count)
    return [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(count)]


def close():
    if vars(_radio):
        _radio.graph.stop()
        _radio.graph.wait()
        vars(_radio).clear()


if __name__ == "__main__":
    model_rig.serve(globals())
