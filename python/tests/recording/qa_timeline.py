# SPDX-License-Identifier: GPL-3.0-or-later
import json
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.friqir import Waveform, channel, link
from gnuradio.friqir.apps.sense import RadarFiles, Sensing
from gnuradio.friqir.radar import MapSpec
from gnuradio.friqir.recording import Recording
from gnuradio.friqir.recording.captures import Capture, index_at, instant_of
from gnuradio.friqir.recording.datetimes import parse_datetime
from gnuradio.friqir.recording.radar_pair import RadarPair
from gnuradio.friqir.recording.shared_clock import PairClock
from gnuradio.friqir.recording.timeline import Timeline

RATE, LENGTH = 1e6, 1000  # a capture lasts 1 ms
STARTS = LENGTH * np.arange(12)
FIRST = np.datetime64("2023-12-31T23:59:59.990", "ns")


def stamp(seconds, unit="ns", padding=""):
    return f"{np.datetime_as_string(FIRST + round(seconds * 1e9), unit)}{padding}Z"


def timeline(stamps):
    captures = [Capture(LENGTH * i, datetime=text) for i, text in enumerate(stamps)]
    return Timeline(captures, LENGTH * len(stamps), RATE, "x")


def times(line):
    return [line.seconds(start) for start in STARTS]


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-29T12:00:01.25Z",
        "2024-02-29t12:00:01.2500000000000000000001z",
        "2024-02-29 12:00:01,25",
        "2024-02-29T06:30:01.25-05:30",
        "20240229T130001.25+01",
    ],
)
def test_every_form_of_a_time(text):
    whole = int(np.datetime64("2024-02-29T12:00:01").astype(int))
    assert parse_datetime(text).seconds == whole + Fraction(1, 4)


@pytest.mark.parametrize("period", [2e-3, 5e-3, 10e-3, 1.0, 86400.0])
@pytest.mark.parametrize("unit", ["us", "ns"])
def test_times_place_captures(period, unit):
    line = timeline([stamp(i * period, unit) for i in range(12)])
    np.testing.assert_allclose(times(line), period * np.arange(12), 0, 1e-9)
    assert line.seconds(LENGTH + 10) == pytest.approx(period + 10 / RATE, abs=1e-9)
    assert not line.warnings


def test_even_pauses_are_even_by_a_coarse_clock():
    line = timeline([stamp(i * 2.5e-3, "ms") for i in range(12)])
    np.testing.assert_allclose(np.diff(times(line)), 2.5e-3, 0.02)


@pytest.mark.parametrize(
    ("unit", "padding", "jitter"),
    [("s", "", 0), ("s", ".000000", 0), ("ms", "", 0), ("ms", "", 9e-4), ("ns", "", 9e-4)],
)
def test_a_poor_clock_makes_no_pause(unit, padding, jitter, rng):
    for _ in range(20):
        line = timeline([stamp(t + rng.uniform(0, jitter), unit, padding) for t in STARTS / RATE])
        assert (line.pauses, line.warnings) == ([], [])


def test_a_tick_that_neither_digits_nor_repeats_show_makes_no_pause():
    assert not timeline([stamp(i * 1e-3 // 5.3e-4 * 5.3e-4) for i in range(16)]).pauses
    captures = [Capture(950 * i, datetime=stamp(i * 1e-3)) for i in range(5)]
    assert not Timeline(captures, 5000, RATE, "x").pauses


def test_one_late_time_makes_no_pause_and_jitter_hides_no_long_one(rng):
    assert not timeline([stamp(i * 1e-3 + 5e-4 * (i == 4)) for i in range(12)]).pauses
    true = STARTS / RATE + 0.02 * (STARTS >= 7000)
    line = timeline([stamp(t + rng.uniform(0, 3e-4)) for t in true])
    assert line.pauses == [(7000, pytest.approx(0.02, abs=3e-4))]


def test_what_the_counter_says_is_not_counted_twice():
    captures = [Capture(0, datetime=stamp(0)), Capture(10, lost=90, datetime=stamp(3e-4))]
    captures += [Capture(20, lost=90), Capture(30, lost=90, datetime=stamp(2))]
    line = Timeline([*captures, Capture(99, datetime=stamp(-5))], 40, RATE, "x")
    assert [line.seconds(index) for index in (10, 20, 30)] == pytest.approx([1e-4, 1.1e-4, 2])
    assert not line.warnings


def test_a_leap_second_is_a_second():
    stamps = "2016-12-31T23:59:59.5Z", "2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00.5Z"
    assert timeline(stamps).seconds(2 * LENGTH) == pytest.approx(2)


def test_times_that_go_backwards_or_are_none_are_said_to():
    line = timeline([stamp(i * 5e-3 - 3600 * (i >= 6)) for i in range(12)])
    assert "backwards at 1 of 12 captures, first at sample 6000" in line.warnings[0]
    np.testing.assert_allclose(np.diff(times(line)), [5e-3] * 5 + [1e-3] + [5e-3] * 5)
    assert "backwards at 11 of" in timeline([stamp(-i * 5e-3) for i in range(12)]).warnings[0]
    assert "sample 1000 is '2024-02-30" in timeline([stamp(0), "2024-02-30T00:00:00Z"]).warnings[0]


def recording(path, length, seconds_by_start, samples=0):
    captures = [
        {"core:sample_start": start, "core:datetime": stamp(seconds)}
        for start, seconds in seconds_by_start.items()
    ]
    document = {"global": {"core:datatype": "cf32_le"}, "captures": captures}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(document))
    np.full(length, samples, "<c8").tofile(path.with_suffix(".sigmf-data"))
    return Recording(path)


PAUSED = 3000, {0: 0, 1000: 0.005, 2000: 0.01}


@pytest.mark.parametrize(
    ("sent", "received", "start", "heard"),
    [
        (PAUSED, (3000, {0: 1, 1000: 1.0052, 2000: 1.0099}), 2000, 2000),
        (PAUSED, (3000, {}), 2000, 2000),
        ((3000, {}), PAUSED, 2000, 2000),
        ((3000, {0: 0, 1500: 0.00151}), PAUSED, 2000, 2000),
        (PAUSED, (11500, {}), 2000, 10000),
        ((11000, {}), PAUSED, 10000, 2000),
        (PAUSED, (2000, {0: 0, 1000: 0.0101}), 2000, 1000),
        (PAUSED, (3600, {0: 0, 1200: 0.0051, 2400: 0.0099}), 2000, 2400),
        ((12000, {}), (12000, {0: 0, 5000: 0.0050004}), 10000, 10000),
    ],
    ids=[
        *("two hosts' clocks", "only sent has times", "only received has times", "sent jitters"),
        *("received runs on", "sent runs on", "a capture is missing", "longer captures", "jitter"),
    ],
)
def test_what_was_sent_and_heard_10_ms_in_is_paired(sent, received, start, heard, tmp_path):
    clock = PairClock(recording(tmp_path / "a", *sent), recording(tmp_path / "b", *received), RATE)
    instant = instant_of(clock.sent.metadata.captures, start)
    assert index_at(clock.received.metadata.captures, instant) == heard
    assert clock.seconds(start, heard) == pytest.approx(0.01, abs=1e-6)


def test_an_object_is_tracked_across_pauses(tmp_path):
    wf, seconds = Waveform(subcarriers=128, cp_len=128, symbols=128), 5e-3 * np.arange(10)
    scene, burst = channel.Scene(wf, [(5, 60, -20)]), link.Transmitter(wf).next_burst()[0]
    heard = np.concatenate([scene.echo(burst, time)[: len(burst)] for time in seconds])
    heard += 0.05 * channel.Noise().draw(len(heard))
    starts = {i * len(burst): time for i, time in enumerate(seconds)}
    sent = recording(tmp_path / "a", len(heard), {}, np.tile(burst, len(seconds)))
    pair = RadarPair(MapSpec(wf), sent, recording(tmp_path / "b", len(heard), starts, heard))
    Sensing(pair, files=RadarFiles(tracks=tmp_path / "t.npy")).run(pytest.fail)
    tracks = np.load(tmp_path / "t.npy")
    last = tracks[tracks["status"] == "confirmed"][-1]
    assert (last["time_s"], last["range_m"]) == pytest.approx((0.045, 5 + 60 * 0.045), rel=0.01)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
