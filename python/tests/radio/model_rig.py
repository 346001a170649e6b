# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures the virtual radio through GNU Radio's own blocks, in one process that has no network."""

import contextlib
import gc
import os
import pickle
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pmt
import radio_rig
from gnuradio import blocks, gr, soapy, uhd

from friqir_qa import flowgraph

RATE, CARRIER = 20e6, 6e9
START = 5000  # of the first burst, in samples


@contextlib.contextmanager
def worker(rig=__file__):
    """Gives a function that has one of the rig's run there, and passes its exceptions on."""
    command = [*radio_rig.isolation(), sys.executable, rig]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def call(function, *arguments, **options):
            pickle.dump((function.__name__, arguments, options), process.stdin)
            process.stdin.flush()
            if isinstance(result := pickle.load(process.stdout), Exception):
                raise result
            return result

        call.process = process
        try:
            yield call
        finally:
            process.kill()


def usrp_block(kind, device, channels=1, *more):
    streams = uhd.stream_args("fc32", channels=list(range(channels)))
    return kind(f"{radio_rig.VIRTUAL},{device}", streams, *more)


def soapy_block(kind, device, channels=1):
    return kind("driver=friqir", "fc32", channels, device, "", [""], [""])


def _calls(block, calls):
    results = [getattr(block, name)(*arguments) for name, *arguments in calls]
    sensors = uhd.sensor_value_t
    return [
        result.to_bool() if isinstance(result, sensors) else result
        for result in results
        if result is not None and not isinstance(result, uhd.tune_result_t)
    ]


def ask_usrp(side, device, *calls):
    """What some calls, each a name and arguments, return from a UHD "source" or "sink"."""
    return _calls(usrp_block(getattr(uhd, f"usrp_{side}"), device), calls)


def ask_soapy(side, device, *calls):
    return _calls(soapy_block(getattr(soapy, side), device), calls)


def rates(device, asked):
    source = usrp_block(uhd.usrp_source, device)
    return [_calls(source, [("set_samp_rate", rate), ("get_samp_rate",)])[0] for rate in asked]


def time_to_lock(device):
    source = usrp_block(uhd.usrp_source, device)
    began = time.monotonic()
    source.set_center_freq(CARRIER)
    while not source.get_sensor("lo_locked").to_bool():
        time.sleep(0.002)
    return time.monotonic() - began


def start_streams(device, rate, rx_channels, tx_channels):
    """Starts the blocks by hand, as the scheduler would hide what they raise."""
    source = usrp_block(uhd.usrp_source, device, rx_channels)
    sink = usrp_block(uhd.usrp_sink, device, tx_channels, "")
    source.set_samp_rate(rate)
    with contextlib.ExitStack() as stack:
        for block in source, sink:
            block.start()
            stack.callback(block.stop)


class _Feed(gr.sync_block):
    """Gives its samples and then idles, so that the sink lives on to report."""

    def __init__(self, samples, tags):
        super().__init__("feed", None, [np.complex64])
        self._samples, self._tags = samples, list(tags)

    def work(self, _, outputs):
        while self._tags:
            self.add_item_tag(0, self._tags.pop())
        part = self._samples[self.nitems_written(0) :][: len(outputs[0])]
        outputs[0][: len(part)] = part
        if not len(part):
            time.sleep(0.005)
        return len(part)


def _ticks(stamp, rate):
    whole, fraction = pmt.to_python(stamp)
    return round((whole + fraction) * rate)


def loop(
    device,
    *bursts,
    pause=100,
    rate=RATE,
    carrier=CARRIER,
    gains=(65, 40),
    channels=1,
    chunk=10**7,
    rx_calls=(),
    second=(),
):
    """Sends timed bursts through UHD on the first channel, and `second` or zeros on any other.

    The result has `heard` as [channel, sample] from the first burst's start, `stamps` as the time
    of each stamped sample, and `reports` as (event, time). All count samples from that start.
    """
    device = f"clock=reader,speed=1000,{device}"
    source = usrp_block(uhd.usrp_source, device, channels)
    sink = usrp_block(uhd.usrp_sink, device, channels, "length")
    for block, gain in zip((sink, source), gains, strict=True):
        block.set_samp_rate(rate)
        for channel in range(channels):
            block.set_center_freq(carrier, channel)
            block.set_gain(gain, channel)
    source.set_start_time(uhd.time_spec(START / rate))
    _calls(source, rx_calls)

    # A silent burst lets the clock run on. The last, for time 0, is late and ends the reports.
    starts = START + np.cumsum([0, *(len(burst) + pause for burst in bursts)])
    count = starts[-1] - START + 1000
    starts, bursts = [*starts[:-1], starts[-1] + 10_000, 0], [*bursts, np.zeros(10), np.zeros(10)]
    tags, offset = [], 0
    for start, burst in zip(starts, bursts, strict=True):
        stamp = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(start / rate))
        tags.append(flowgraph.tag(offset, "tx_time", stamp))
        tags.append(flowgraph.tag(offset, "length", pmt.from_long(len(burst))))
        offset += len(burst)

    graph, store = gr.top_block(), blocks.message_debug()
    sent = np.concatenate(bursts)
    other = np.pad(second, (0, len(sent) - len(second)))
    feeds = [_Feed(samples, tags) for samples in (sent, other)[:channels]]
    ends = [blocks.vector_sink_c() for _ in range(channels)]
    for channel in range(channels):
        graph.connect(feeds[channel], (sink, channel))
        graph.connect((source, channel), blocks.head(8, int(count)), ends[channel])
    graph.msg_connect(sink, "async_msgs", store, "store")

    def reports():
        messages = (store.get_message(i) for i in range(store.num_messages()))
        for message in map(pmt.cdr, messages):
            event, stamp = (
                pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
                for key in ("event_code", "time_spec")
            )
            yield str(pmt.nth(0, event)), _ticks(stamp, rate) - START

    graph.start(chunk)
    deadline = time.monotonic() + 60
    while ("time_error", -START) not in reports() or any(
        end.nitems_read(0) < count for end in ends
    ):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    stamped = [tag for tag in ends[0].tags() if str(tag.key) == "rx_time"]
    return SimpleNamespace(
        heard=np.array([end.data() for end in ends]),
        stamps={tag.offset: _ticks(tag.value, rate) - START for tag in stamped},
        reports=list(reports())[:-1],
    )


def listen(device, count, rate, carrier, sent=None):
    """What gr-soapy receives at gains of 40, while it sends those samples if there are any."""
    device = f"clock=reader,speed=1000,{device}"
    graph, end = gr.top_block(), blocks.vector_sink_c()
    radio = [soapy_block(soapy.source, device)]
    graph.connect(radio[0], blocks.head(8, count), end)
    if sent is not None:
        radio.append(soapy_block(soapy.sink, device))
        graph.connect(blocks.vector_source_c(sent), radio[1])
    for block in radio:
        block.set_sample_rate(0, rate)
        block.set_frequency(0, carrier)
        block.set_gain(0, 40)
    graph.run()
    return np.array(end.data())


def serve(functions):
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # GNU Radio logs to standard output
    while True:
        name, arguments, options = pickle.load(sys.stdin.buffer)
        try:
            result = functions[name](*arguments, **options)
        except Exception as error:
            result = RuntimeError(repr(error))
        gc.collect()  # a radio that is still open would serve the next call too
        pickle.dump(result, answers)
        answers.flush()


if __name__ == "__main__":
    serve(globals())
