# SPDX-License-Identifier: GPL-3.0-or-later
"""The cutter's delay and slips, on streams with fractional paths, movers and phase noise."""

from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir import link, radar, waveform
from gnuradio.friqir.blocks._history import History
from gnuradio.friqir.blocks._radio_time import time_to_pmt
from gnuradio.friqir.radar.path_lock import PathLock, probes_of

from friqir_qa import flowgraph, reference
from friqir_qa.common import db

WF = friqir.Waveform.preset("usrp", subcarriers=256, cp_len=32, guard=24, pilots=8, symbols=48)
LENGTH, PADDING = WF.burst_len, 512
PERIOD = LENGTH + 2 * PADDING + 400
ECHO = 9.3  # samples behind the cross-talk


class Air:
    """Timed bursts as a receiver hears them. `paths` are (delay, gain, cycles in a burst)."""

    def __init__(self, delay=83.4, count=10, paths=((ECHO, 0.1, 11),), wf=WF, noise=1e-4, **timing):
        sender = link.Transmitter(wf.replace(tx_antennas=1))  # the others are among the paths
        self.wf, self.rate = wf, Fraction(timing.get("sample_rate", wf.sample_rate))
        self.bursts = np.array([sender.next_burst()[0].copy() for _ in range(count)])
        timer = friqir.burst_timer(wf, lambda: 10**5, lead=0, **timing)
        graph, sink, store = gr.top_block(), flowgraph.Sink(), blocks.message_debug()
        graph.connect(flowgraph.source(self.bursts.ravel()), timer, sink)
        graph.msg_connect(timer, "schedule", store, "store")
        graph.run()
        self.schedule = [store.get_message(i) for i in range(count)]
        stamps = sink.tags("tx_time").values()
        self.times = [whole + Fraction(part) for whole, part in stamps]
        starts = [round((time - self.times[0]) * self.rate) + PADDING for time in self.times]

        size = 2 ** int(np.log2(starts[-1] + 4 * wf.burst_len + delay) + 1)
        sent, rng = np.zeros(size, complex), np.random.default_rng(1)
        for start, burst in zip(starts, self.bursts, strict=True):
            sent[start : start + wf.burst_len] = burst
        spectrum, self.heard = np.fft.fft(sent), noise * reference.gaussian(rng, size)
        for behind, gain, cycles in (0, 1, 0), *paths:
            path = np.fft.ifft(
                spectrum * np.exp(-2j * np.pi * np.fft.fftfreq(size) * (delay + behind))
            )
            self.heard += (
                0.3j * gain * path * np.exp(2j * np.pi * cycles / LENGTH * np.arange(size))
            )

    def impair(self):
        """3 degrees of phase noise, a phase that wanders freely, an image at -25 dB, and DC."""
        steps = np.random.default_rng(2).normal(size=len(self.heard))
        jitter = np.convolve(steps, np.ones(100) / 10, "same") * np.radians(3)
        turned = self.heard * np.exp(1j * (jitter + np.cumsum(steps) * 1e-3))
        self.heard = turned + 0.056 * turned.conj() + 0.01
        return self

    def slip(self, *slips):
        """At each place so many samples vanish, or with a negative number come twice."""
        for at, count in sorted(slips, reverse=True):
            self.heard = np.concatenate([self.heard[:at], self.heard[at + count :]])
        return self

    def cut(self, chunk=10**6, tags=(), **options):
        """The cutter, its bursts, and the numbers of those that are spoiled."""
        cutter = friqir.burst_cutter(self.wf, **options)
        for message in self.schedule:
            cutter.post(pmt.intern("schedule"), message)
        source = flowgraph.source(self.heard, [self.stamp(0, 0), *tags])
        sink = flowgraph.run(source, flowgraph.in_chunks(chunk), cutter, flowgraph.Sink())
        assert list(sink.tags().values()) == list(range(len(self.bursts)))
        spoiled = [at // self.wf.burst_len for at in sink.tags("spoiled")]
        assert cutter.spoiled_count() == len(spoiled)
        return cutter, sink.items.reshape(self.bursts.shape), spoiled

    def stamp(self, at, elapsed):
        return flowgraph.tag(at, "rx_time", time_to_pmt(self.times[0] + elapsed / self.rate))

    def assert_in_place(self, bursts, spoiled, least=0.95):
        """A burst that is a sample off, or another's, correlates by a quarter at most."""
        for number, (heard, sent) in enumerate(zip(bursts, self.bursts, strict=True)):
            heard = heard - heard.mean()
            match = abs(np.vdot(sent, heard)) / np.linalg.norm(sent)
            assert not heard.any() if number in spoiled else match > least * np.linalg.norm(heard)


def within(burst, offset=5000):
    return burst * PERIOD + PADDING + 83 + offset


@pytest.mark.parametrize("delay", [0.3, 46.05, 46.25, 46.45, 46.5, 46.55, 46.9, 1023.7])
def test_the_crosstalk_comes_to_range_zero_and_an_echo_to_its_own(delay):
    air = Air(delay, 2).impair()
    cutter, bursts, spoiled = air.cut()
    assert cutter.exact_delay() == pytest.approx(delay, abs=0.01)
    assert isinstance(cutter.delay(), int)
    assert abs(cutter.delay() - delay) < 0.51
    assert spoiled == []
    frame = radar.RadarProcessor(WF)(radar.Cpi(bursts[1], waveform.demodulate(WF, air.bursts[1])))
    cells = [found.range_m / WF.range_resolution for found in frame.detections[:2]]
    assert (np.array(cells) + 1) % 256 - 1 == pytest.approx([0, ECHO], abs=0.03)


def test_a_whole_delay_leaves_the_samples_as_they_came():
    air = Air(83, 2).impair()
    cutter, bursts, _ = air.cut()
    assert cutter.exact_delay() == 83
    assert np.array_equal(bursts[0], air.heard[within(0, 0) :][:LENGTH].astype(np.complex64))


def test_half_a_sample_leaves_no_floor_from_ringing():
    air = Air(46.5, 1, paths=(), noise=0)
    received, sent = (waveform.demodulate(WF, x[0]) for x in (air.cut()[1], air.bursts))
    used = abs(sent) > 1e-4
    error = received[used] / (0.3j * sent[used]) - 1
    assert db(np.mean(abs(error) ** 2)) < -50


@pytest.mark.parametrize(
    ("slips", "spoiled"),
    [
        *(([(within(3), n)], [3]) for n in (1, 2, 32, 256, 288, 2040, -1, -32, -2040)),
        *(([(within(3, -700), n)], []) for n in (1, 2, 500, -1, -500)),
        ([(within(3, -700), -2040)], []),
        ([(within(3, 100), 1)], [3]),
        ([(within(3, LENGTH - 100), 1)], [3]),
        ([(within(3), PERIOD)], [3, 4]),
        ([(within(3), 2 * PERIOD + 777)], [3, 4, 5]),
        ([(within(3, -700), PERIOD)], [3]),
        ([(within(9), 3)], [9]),
        ([(within(n), 2040) for n in (1, 2, 3, 5, 7, 8)], [1, 2, 3, 5, 7, 8]),
    ],
    ids=str,
)
def test_a_slip_costs_only_the_bursts_that_it_touches(slips, spoiled):
    air = Air().impair().slip(*slips)
    cutter, bursts, found = air.cut()
    assert (found, cutter.slip_count(), cutter.overflow_count()) == (spoiled, len(slips), 0)
    assert cutter.exact_delay() == pytest.approx(83.4, abs=0.01)
    air.assert_in_place(bursts, spoiled)


@pytest.mark.parametrize("chunk", [997, 10**6])
@pytest.mark.parametrize("count", [3 * LENGTH, -3 * LENGTH])
def test_bursts_that_slip_into_long_pauses_are_found_again(count, chunk, capfd):
    air = Air(count=4, period=8 * LENGTH / WF.sample_rate).slip((5 * LENGTH, count))
    cutter, bursts, spoiled = air.cut(chunk)
    assert (spoiled, cutter.slip_count()) == ([1], 1)
    air.assert_in_place(bursts, spoiled)
    assert "slipped" in "".join(capfd.readouterr())


@pytest.mark.parametrize("lost", [0, 3000])
def test_a_time_stamp_after_a_slip_does_not_take_it_off_twice(lost):
    air = Air().slip((within(2), 700), (within(5), lost))
    cutter, bursts, spoiled = air.cut(tags=[air.stamp(within(5) - 700, within(5) + lost)])
    assert spoiled == ([2, 5] if lost else [2])
    assert (cutter.slip_count(), cutter.overflow_count(), cutter.delay()) == (1, bool(lost), 83)
    air.assert_in_place(bursts, spoiled)


def test_a_slip_before_the_first_burst_gives_maps_but_no_delay():
    air = Air(count=3).slip((10, 300))
    cutter, bursts, spoiled = air.cut()
    assert (cutter.delay(), cutter.slip_count(), spoiled) == (None, 1, [])
    air.assert_in_place(bursts, spoiled)


@pytest.mark.parametrize("count", [1, -1])
@pytest.mark.parametrize("symbol", [20, 30, 40, 45])
def test_a_slip_of_one_sample_is_not_taken_for_half_of_one(symbol, count):
    air = Air(count=5).impair().slip((within(2, symbol * WF.symbol_len), count))
    cutter, bursts, spoiled = air.cut()
    assert (spoiled, cutter.exact_delay()) == ([2], pytest.approx(83.4, abs=0.01))
    air.assert_in_place(bursts, spoiled)


@pytest.mark.parametrize(
    ("offset", "count"), [(130, 5), (140, 1), (11000, 1), (13000, 70), (5000, 200)]
)
def test_a_slip_within_the_first_burst_gives_no_false_delay(offset, count):
    air = Air(count=3).impair().slip((within(0, offset), count))
    cutter, bursts, spoiled = air.cut()
    assert (spoiled, cutter.slip_count()) == ([0], 1)
    assert cutter.exact_delay() == pytest.approx(83.4, abs=0.01)
    air.assert_in_place(bursts, spoiled)


def test_an_underflow_that_puts_off_the_rest_of_a_burst_is_no_slip():
    air = Air(count=5)
    rest = air.heard[within(2) : within(2, LENGTH + 300)]
    rest[:] = np.pad(rest[:-300], (300, 0))
    cutter, _, spoiled = air.cut()
    assert (spoiled, cutter.slip_count()) == ([2], 0)


@pytest.mark.parametrize(
    "paths", [[(0.4, 0.3, 1.3)], [(1, 0.5, 0.7)], [(5.6, 0.9, 3.1), (11, 0.8, 0)]], ids=str
)
def test_strong_movers_are_no_slips(paths):
    cutter, _, spoiled = Air(paths=paths).impair().cut()
    assert (spoiled, cutter.slip_count(), cutter.delay()) == ([], 0, 83)


def test_an_echo_that_outgrows_the_crosstalk_and_a_change_of_gain_are_no_slips():
    air = Air(paths=[(6, 0.5, 2)])
    air.heard[4 * PERIOD :] = Air(paths=[(6, 2, 2)]).heard[4 * PERIOD :] / 4
    cutter, bursts, spoiled = air.slip((within(7), 2)).cut()
    assert (spoiled, cutter.slip_count(), cutter.delay()) == ([7], 1, 83)
    air.assert_in_place(bursts, spoiled, least=0.4)


def test_crosstalk_under_the_noise_still_shows_a_slip():
    air = Air(83, noise=0.07).slip((within(4), 1))
    cutter, bursts, spoiled = air.cut()
    assert (spoiled, cutter.slip_count(), cutter.delay()) == ([4], 1, 83)
    air.assert_in_place(bursts, spoiled, least=0.3)


@pytest.mark.parametrize("pilots", [8, 100])
@pytest.mark.parametrize("delay", [1025, 83 + 4 * 256, 83 + 20 * 288, 83 + PERIOD, 3 * PERIOD])
def test_a_delay_beyond_max_delay_is_named_and_not_used(delay, pilots, capfd):
    cutter, _, spoiled = Air(delay, 6, wf=WF.replace(pilots=pilots)).cut()
    assert (cutter.delay(), cutter.excess_delay(), len(spoiled)) == (None, delay, 6)
    assert f"the delay is {delay} samples" in "".join(capfd.readouterr())


@pytest.mark.parametrize("kind", ["noise", "tone", "dc", "silence", "nan"])
def test_other_signals_give_no_delay(kind, rng):
    air = Air(count=4)
    size = len(air.heard)
    signals = {
        "noise": reference.gaussian(rng, size),
        "tone": np.exp(np.arange(size) * np.pi / 8 * 1j),
    }
    air.heard[:] = (signals | {"dc": 1, "silence": 0, "nan": np.nan})[kind]
    cutter, _, spoiled = air.cut()
    assert (cutter.delay(), len(spoiled), cutter.slip_count()) == (None, 4, 0)


def test_silence_beside_noise_matches_no_probe(rng):
    """A search reaches beyond the latest sample, and an overflow leaves silence too."""
    probes = probes_of(WF, link.Transmitter(WF).next_burst()[0])
    heard = History(2 * LENGTH)
    heard.append(reference.gaussian(rng, 1000 + LENGTH - WF.symbol_len))
    lock = PathLock(WF)
    lock.profile = np.eye(2 * WF.symbol_len + 1)[WF.symbol_len]
    assert not lock.check(probes, heard.read, 1000.5).in_place.any()


def test_a_search_for_a_missing_burst_does_not_lock_on_another_signal():
    """With so few probes, anything matches a little somewhere among the searched lags."""
    wf = WF.replace(symbols=8, preamble_symbols=2)
    air = Air(count=60, wf=wf, paths=(), noise=0.02)
    period = wf.burst_len + 2 * PADDING + 400
    for number in range(1, 60, 2):
        air.heard[number * period :][:period] = np.roll(air.heard[:period], 700)[::-1]
    cutter, _, spoiled = air.cut()
    assert (spoiled, cutter.slip_count()) == (list(range(1, 60, 2)), 0)


def test_time_is_kept_with_the_actual_rate_for_hours(capfd):
    """At 1 ppm, the three hours before the stream's second stamp make 216,000 samples."""
    rate = WF.sample_rate * (1 + 1e-6)
    air = Air(count=3, sample_rate=rate)
    assert float((air.times[2] - air.times[0]) * air.rate) == pytest.approx(2 * PERIOD, abs=1e-4)
    hours = round(3 * 3600 * rate)
    air.heard = np.pad(air.heard, (10, 0))
    stamps = [air.stamp(1, -hours), air.stamp(10, 0), flowgraph.tag(0, "rx_rate", pmt.to_pmt(rate))]
    cutter, bursts, spoiled = air.cut(tags=stamps, sample_rate=rate)
    assert (cutter.exact_delay(), spoiled) == (pytest.approx(83.4, abs=0.01), [])
    assert "drift" not in "".join(capfd.readouterr())
    air.cut(tags=stamps)
    assert "drift" in "".join(capfd.readouterr())
    with pytest.raises(friqir.InputError, match=r"sample_rate is .* within 1 ppm"):
        cutter.set_sample_rate(WF.sample_rate * (1 + 2e-6))


def test_all_antennas_are_cut_alike_through_a_slip_and_an_overflow():
    air = Air(count=7).slip((within(2), 700), (within(4), 3000))
    gains, overflow = [1, 0.5j, -0.02], air.stamp(within(4) - 700, within(4) + 3000)
    graph, cutter = gr.top_block(), friqir.burst_cutter(WF, antennas=3)
    for message in air.schedule:
        cutter.post(pmt.intern("schedule"), message)
    sinks = [flowgraph.Sink() for _ in gains]
    for antenna, (gain, chunk) in enumerate(zip(gains, [10**6, 997, 4099], strict=True)):
        source = flowgraph.source(gain * air.heard, [air.stamp(0, 0), overflow])
        graph.connect(source, flowgraph.in_chunks(chunk), (cutter, antenna))
        graph.connect((cutter, antenna), sinks[antenna])
    graph.run()
    _, alone, spoiled = air.cut(tags=[overflow])
    assert (spoiled, cutter.slip_count(), cutter.overflow_count()) == ([2, 4], 1, 1)
    for gain, sink in zip(gains, sinks, strict=True):
        assert np.allclose(sink.items, gain * alone.ravel(), atol=1e-6)
        assert list(sink.tags("spoiled")) == [2 * LENGTH, 4 * LENGTH]
        assert list(sink.tags().values()) == list(range(7))


@pytest.mark.parametrize("second", [0.3, 1, 1.02, 3])
@pytest.mark.parametrize("slip", [700, 16])  # the second puts one transmitter in the other's place
def test_bursts_count_from_the_first_transmitter_even_if_another_is_stronger(second, slip):
    wf = WF.replace(tx_antennas=2)
    air = Air(count=5, paths=[(wf.tx_delay, second, 0)], wf=wf).slip((within(2), slip))
    cutter, bursts, spoiled = air.cut()
    assert cutter.exact_delay() == pytest.approx(83.4, abs=0.1)
    assert (spoiled, cutter.slip_count()) == ([2], 1)
    air.assert_in_place(bursts, spoiled, least=0.9 / np.hypot(1, second))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
