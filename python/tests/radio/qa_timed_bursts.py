# SPDX-License-Identifier: GPL-3.0-or-later
"""The timer and the cutter on arrays, and on the virtual B210."""

import math
import weakref
from fractions import Fraction

import numpy as np
import pmt
import pytest
import radio_rig as rig
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks._radio_time import time_from_pmt, time_to_pmt

from friqir_qa import flowgraph
from friqir_qa.common import assert_close, random_burst, small, until

WF = small(sample_rate=200e6, subcarriers=256)
RATE, DATE, PADDING, COUNT = 200_000_000, 1_800_000_000, 10, 8
PERIOD = WF.burst_len + 2 * PADDING


@pytest.fixture
def bursts(rng):
    grids = [random_burst(WF, rng)[1] for _ in range(COUNT)]
    return np.array([friqir.waveform.modulate(WF, grid) for grid in grids])


def timed(bursts, clock=lambda: DATE, messages=(), **options):
    """The timer's output, each burst's start in samples, and the schedule."""
    timer = friqir.burst_timer(WF, clock, **{"lead": 0, "padding": PADDING, **options})
    graph, sink, store = gr.top_block(), flowgraph.Sink(), blocks.message_debug()
    graph.connect(flowgraph.source(bursts.ravel()), timer, sink)
    graph.msg_connect(timer, "schedule", store, "store")
    for port, message in messages:
        timer.post(pmt.intern(port), message)
    graph.run()
    stamps = [tag.value for tag in sink.block.tags() if str(tag.key) == "tx_time"]
    starts = [(time_from_pmt(stamp) - DATE) * RATE for stamp in stamps]
    return sink, starts, [store.get_message(i) for i in range(store.num_messages())]


def cut(bursts, delay=83, gap=(0, 0), muted=(0, 0), chunk=10**6, stamped=True, more_tags=()):
    """Sends, delays and damages the bursts. `gap` is the first sample lost, and how many are."""
    sent, starts, schedule = timed(bursts, period=PERIOD / RATE)
    air = sent.items
    air[slice(*muted)] = 0
    heard = np.delete(np.pad(air * 0.3j, (delay, 40_000)), slice(gap[0], sum(gap)))
    stamps = {0: starts[0]} | ({gap[0]: starts[0] + sum(gap)} if gap[1] else {})
    tags = [flowgraph.tag(at, "rx_time", time_to_pmt(DATE + t / RATE)) for at, t in stamps.items()]
    cutter = friqir.burst_cutter(WF)
    for message in pmt.PMT_T, *schedule:
        cutter.post(pmt.intern("schedule"), message)
    source = flowgraph.source(heard, [*tags, *more_tags] if stamped else [])
    return cutter, flowgraph.run(source, flowgraph.in_chunks(chunk), cutter, flowgraph.Sink())


def assert_only_spoiled(expected, bursts, cutter, sink):
    assert sink.tags() == {number * WF.burst_len: number for number in range(COUNT)}
    assert [at // WF.burst_len for at in sink.tags("spoiled")] == expected
    assert (cutter.spoiled_count(), cutter.burst_count()) == (len(expected), COUNT - len(expected))
    whole = np.isin(np.arange(COUNT), expected, invert=True)[:, None]
    assert_close(sink.items.reshape(COUNT, -1), 0.3j * bursts * whole)


def test_bursts_are_padded_and_stamped_to_the_sample_on_a_clock_set_to_the_date(bursts):
    sink, starts, _ = timed(bursts, lead=0.25, period=1e-4)
    assert_close(sink.items, np.pad(bursts, [(0, 0), (PADDING, PADDING)]).ravel())
    assert sink.tags("burst_len") == {number * PERIOD: PERIOD for number in range(COUNT)}
    expected = RATE / 4 + 1 + 20_000 * np.arange(COUNT)
    np.testing.assert_allclose(np.array(starts, float), expected, rtol=0, atol=1e-6)


def test_bursts_are_20_us_apart_unless_a_period_is_given(bursts, capfd):
    _, starts, _ = timed(bursts)
    assert np.diff(np.array(starts, float)) == pytest.approx(PERIOD + 20e-6 * RATE)
    assert "late" not in "".join(capfd.readouterr())
    timed(bursts, period=PERIOD / RATE + 9e-6)
    assert "period leaves 9 us between bursts" in "".join(capfd.readouterr())


def test_the_sinks_reports_are_counted(bursts):
    timer = friqir.burst_timer(WF, lambda: DATE)
    for event in "underflow", "underflow_in_packet", "time_error", "burst_ack", "seq_error":
        fields = pmt.dict_add(
            pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern(event))
        )
        timer.post(pmt.intern("async_msgs"), pmt.cons(pmt.intern("uhd_async_msg"), fields))
    flowgraph.run(flowgraph.source(bursts.ravel()), timer, flowgraph.Sink())
    assert (timer.underflow_count(), timer.late_count()) == (2, 1)


def test_a_retune_is_passed_on_with_its_burst(bursts):
    _, sink = cut(bursts, more_tags=[flowgraph.tag(3.5 * PERIOD, "rx_freq", pmt.from_double(1e9))])
    assert sink.tags("rx_freq") == {3 * WF.burst_len: 1e9}


def test_a_host_that_falls_behind_skips_whole_periods(bursts):
    times = iter(DATE + np.array([0, 0, 0, 5.5, 5.5, 5.5, 5.5, 5.5]) / 64)
    _, starts, _ = timed(bursts, lambda: float(next(times)), period=1 / 64)
    periods = [float((start - starts[0]) * 64 / RATE) for start in starts]
    assert periods == pytest.approx([0, 1, 2, 6, 7, 8, 9, 10])


def test_bursts_move_to_the_receivers_grid(bursts):
    stamp = time_to_pmt(DATE + Fraction(1003, 10 * RATE))
    _, starts, _ = timed(bursts, messages=[("rx_time", pmt.PMT_T), ("rx_time", stamp)])
    assert [float(start % 1) for start in starts] == pytest.approx([0.3] * COUNT)


@pytest.mark.parametrize("chunk", [97, 4096, 10**6])
@pytest.mark.parametrize(
    ("gap", "spoiled"),
    [
        ((0, 0), []),
        ((2 * PERIOD + 3000, 1), [2]),
        ((2 * PERIOD + 3000, 3 * PERIOD), [2, 3, 4, 5]),
        ((3000, 500), [0]),
        ((3 * PERIOD - 100, 200), [2, 3]),
    ],
)
def test_an_overflow_costs_only_the_bursts_it_touches(gap, spoiled, chunk, bursts):
    cutter, sink = cut(bursts, gap=gap, chunk=chunk)
    assert_only_spoiled(spoiled, bursts, cutter, sink)
    assert cutter.overflow_count() == bool(spoiled)


@pytest.mark.parametrize("lost", [PADDING + WF.symbol_len, PERIOD])
@pytest.mark.parametrize("number", [0, 4])
def test_a_late_burst_costs_only_itself(number, lost, bursts):
    muted = number * PERIOD, number * PERIOD + lost
    assert_only_spoiled([number], bursts, *cut(bursts, muted=muted))


@pytest.mark.parametrize("length", [128, 3000])
@pytest.mark.parametrize("number", [0, 4])
def test_a_hole_costs_only_its_burst(number, length, bursts):
    start = number * PERIOD + 2001
    assert_only_spoiled([number], bursts, *cut(bursts, muted=(start, start + length)))


@pytest.mark.parametrize("delay", [0, 165, 1024])
def test_the_delay_is_measured(delay, bursts):
    cutter, sink = cut(bursts, delay)
    assert cutter.delay() == delay
    assert_only_spoiled([], bursts, cutter, sink)


@pytest.mark.parametrize("trouble", [{"delay": 3000}, {"stamped": False}])
def test_bursts_that_cannot_be_placed_still_leave(trouble, bursts):
    cutter, sink = cut(bursts, **trouble)
    assert cutter.delay() is None
    assert_only_spoiled(list(range(COUNT)), bursts, cutter, sink)


B210 = f"{rig.VIRTUAL},model=b210,clock=reader,echoes=150:60:-30,travel=0"


def test_a_sink_may_still_report_once_its_flowgraph_is_gone():
    graph, timer = gr.top_block(), friqir.burst_timer(rig.WF, lambda: 0.0)
    sink = blocks.message_strobe(pmt.PMT_T, 1)
    graph.connect(blocks.null_source(8), blocks.head(8, 10), timer, blocks.null_sink(8))
    graph.msg_connect(sink, "strobe", timer, "async_msgs")
    graph.start()
    until(timer.spoiled_count)
    graph.stop()
    graph.wait()
    gone = weakref.ref(timer)
    del graph, timer
    until(lambda: gone() is None)
    sink.message_port_pub(pmt.intern("strobe"), pmt.PMT_T)  # which raises for an unknown reader


@rig.needs_virtual_radio
def test_a_b210_gives_true_ranges_through_slips_and_an_underflow(tmp_path):
    device = f"{B210},delay=83.4,slips=3:1/6:2040/9:200000,underflows=14:3000"
    seen = rig.call(rig.timed_radar, device, 18, home=tmp_path)
    assert (seen["late"], seen["slips"], seen["underflows"], seen["spoiled"]) == (0, 3, 1, 5)
    assert seen["delay"] == pytest.approx(83.4, abs=0.02)
    for found in seen["detections"]:
        mover = next(one for one in found if abs(one.velocity_mps - 60) < 3)
        assert mover.range_m == pytest.approx(150, abs=0.3)
        assert math.remainder(found[0].range_m, 1024 * rig.WF.range_resolution) == pytest.approx(
            0, abs=0.15
        )


@rig.needs_virtual_radio
def test_a_b210_takes_bursts_with_no_pause_for_late(tmp_path):
    period = (rig.WF.burst_len + 2 * 512) / rig.WF.sample_rate
    seen = rig.call(rig.timed_radar, B210, 6, period, home=tmp_path)
    assert min(seen["late"], seen["spoiled"]) >= 2


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
