# SPDX-License-Identifier: GPL-3.0-or-later
"""The cube, the CSI and the spectrogram, against the closed form of a plain model."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.friqir import InputError, SpoiledBurst, Waveform
from gnuradio.friqir.radar import MapSpec, RadarProcessor, RadarSettings
from gnuradio.friqir.radar.phase import BreathingMeter, MicroDoppler, PhaseTap, Spectrogram
from gnuradio.friqir.waveform import layout_of, modulate

from friqir_qa import room
from friqir_qa.common import RULES, assert_close, db
from friqir_qa.room import SLOW, at_rest

UNEVEN = np.array([0, 1, 2.01, 5, 6.5, 20, 21]) * room.USRP_PERIOD  # pauses, and lost bursts


def frames_of(wf, cpis, **settings):
    chain = RadarProcessor(wf, RadarSettings(keep_phase=True, **settings))
    return [chain(cpi, until="map") for cpi in cpis]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("preset", ["paper", "usrp", "modem"])
def test_the_cube_follows_a_chest_whatever_is_sent(preset, rule, rng):
    wf = Waveform.preset(preset, rule=rule, symbols=32)
    chest = room.chest(12 * wf.range_resolution)
    frames = frames_of(wf, room.bursts(wf, [(at_rest(0), 0), (chest, -30)], UNEVEN, rng))
    cell = [frame.cube.values[0, 16, 12] for frame in frames]
    assert_close(cell, room.gain(wf, chest(UNEVEN + wf.burst_time / 2), -30), 0.01)


@pytest.mark.parametrize("rule", RULES)
def test_the_phase_does_not_step_when_ghosts_have_been_learnt(rule, rng):
    wf = SLOW.replace(rule=rule)
    paths = [(at_rest(0), 0), (at_rest(90), -20), (at_rest(150), -20)]
    frames = frames_of(wf, room.bursts(wf, paths, UNEVEN, rng, -60, image=0.02), cancel_ghosts=True)
    moved = [not np.array_equal(frame.cpi.received, frame.raw.received) for frame in frames]
    assert (moved[0], moved[-1]) == (False, True)
    phases = np.angle([frame.cube.values[0, 16, 12] for frame in frames], deg=True)
    assert np.ptp(phases) < 1


@pytest.mark.parametrize("cleaning", ["remove_clutter", "cancel_leakage"])
def test_a_mover_keeps_its_phase_through_cleaning(cleaning, rng):
    wf = SLOW.replace(symbols=128)
    speed, starts = 20 * wf.velocity_resolution, UNEVEN / 1e3
    paths = [(at_rest(0), 0), (lambda time: 6 * wf.range_resolution + speed * time, -40)]
    cpis = room.bursts(wf, paths, starts, rng, -60)
    heard = (replace(cpi, received=modulate(wf, cpi.received[0])) for cpi in cpis)
    cell = [frame.cube.values[0, 84, 6] for frame in frames_of(wf, heard, **{cleaning: True})]
    expected = room.gain(wf, paths[1][0](starts + wf.symbol_time / 2), -40)
    assert abs(np.angle(cell / expected, deg=True)).max() < 1


@pytest.mark.parametrize("cleaning", [{}, {"remove_clutter": True}, {"cancel_leakage": True}])
def test_the_csi_is_the_channel_as_it_was_heard_less_the_delay(cleaning, rng):
    wf = SLOW.replace(modulation="64qam")
    paths = [(at_rest(20), 0), (lambda time: 50 + 300 * time, -10)]
    (cpi,) = room.bursts(wf, paths, [0], rng)
    samples = modulate(wf, cpi.received[0])
    (frame,) = frames_of(
        wf, [replace(cpi, received=[samples, 2j * samples])], delay=1.5, **cleaning
    )
    slope = np.exp(2j * np.pi * 1.5 * (np.arange(64) / 64 - 0.5))
    expected = room.channel_of(wf, paths, 0) * slope * layout_of(wf).occupied
    assert_close(PhaseTap(frame.spec).csi(frame), [expected, 2j * expected])


@pytest.mark.parametrize("padding", [1, 3])
def test_csi_by_range_is_the_cube_before_its_doppler_transform(padding, rng):
    paths = [(at_rest(20), 0), (lambda time: 50 + 300 * time, -10)]
    options = {"window": "hamming", "remove_ridges": False, "range_padding": padding, "delay": 0.7}
    (frame,) = frames_of(SLOW, room.bursts(SLOW, paths, [0], rng), **options)
    tap = PhaseTap(frame.spec, (14, 61))
    assert tap.axes("csi")["range_m"][[0, -1]] == pytest.approx([15, 60], abs=0.1)
    weights = np.hamming(32)[:, None] / np.hamming(32).sum()
    spectrum = np.fft.fftshift(np.fft.ifft(tap.csi(frame) * weights, axis=1), 1) * 32
    assert_close(spectrum, tap.cube(frame))


@pytest.mark.parametrize(
    ("part", "value", "reason"),
    [(900, np.nan, "NaN"), (slice(300, 900), 0, "a gap"), (slice(None), 0, "is silent")],
)
def test_a_spoiled_burst_is_refused_without_a_map(part, value, reason, rng):
    (cpi,) = room.bursts(SLOW, [(at_rest(0), 0)], [0], rng)
    samples = modulate(SLOW, cpi.received[0])
    samples[part] = value
    for user in BreathingMeter(SLOW, 2), MicroDoppler(MapSpec(SLOW), (0, 30)):
        with pytest.raises(SpoiledBurst, match=reason):
            user.add(replace(cpi, received=samples))


def test_a_phase_reference_takes_off_the_radios_drift(rng):
    paths = [(at_rest(0), 0), (at_rest(90), -20)]
    frames = frames_of(SLOW, room.bursts(SLOW, paths, UNEVEN, rng, drift=0.5))
    free, held = (PhaseTap(frames[0].spec, (90, 90), reference) for reference in (None, 0))
    assert np.ptp([np.angle(free.cube(frame)[0, 16]) for frame in frames]) > 0.3
    for values in [held.cube(f)[0, 16] for f in frames], [held.csi(f)[0, 3] for f in frames]:
        assert np.ptp(np.angle(values)) < 1e-3


@pytest.mark.parametrize("ranges", [(5, 2), (-1, 2), (1e6, 2e6), 5, (1, 2, 3), ("a", "b")])
def test_wrong_ranges_are_refused(ranges):
    with pytest.raises(InputError, match="ranges is .* near and far"):
        PhaseTap(MapSpec(SLOW), ranges)


# Bursts of 6.4 ms, whose own velocity cells are 4 m/s.
SHORT = SLOW.replace(sample_rate=4e5)
CELL = SHORT.range_resolution


def spectrogram(paths, starts, rng, **options):
    doppler = MicroDoppler(MapSpec(SHORT), (5 * CELL, 7 * CELL), **options)
    parts = [doppler.add(cpi) for cpi in room.bursts(SHORT, paths, starts, rng)]
    return Spectrogram.joined([*parts, doppler.finish()])


@pytest.mark.parametrize("velocity", [-7, 1.5])
def test_a_steady_echo_is_one_line_at_its_level_across_uneven_pauses(velocity, rng):
    starts = 7 + np.cumsum(SHORT.burst_time + rng.uniform(0, 2e-5, 40))
    outside = (lambda time: 20 * CELL + 3 * time, -20)
    paths = [(at_rest(6 * CELL), 0), (lambda time: 6 * CELL + velocity * time, -40), outside]
    power, times, velocities = spectrogram(paths, starts, rng)
    whole = db(power[abs(times - times.mean()) < 0.06])
    assert len(whole) > 5
    assert velocities[whole.argmax(axis=1)] == pytest.approx(velocity)
    assert whole.max(axis=1) == pytest.approx(-40, abs=0.3)
    assert whole[:, abs(velocities - velocity) > 1.2].max() < -80


def test_the_line_follows_a_swing_and_a_long_gap_is_left_out(rng):
    starts = np.r_[0:100, 10**9 : 10**9 + 100] * SHORT.burst_time
    swing = (lambda time: 6 * CELL + 2 / (2 * np.pi) * np.sin(2 * np.pi * time), 0)
    power, times, velocities = spectrogram([swing], starts, rng, duration=0.05, max_velocity=4)
    fast = abs(np.cos(2 * np.pi * times)) > 0.5
    assert np.sum(np.diff(times) > 0.01) == 1
    assert 190 < len(times) < 220
    expected = 2 * np.cos(2 * np.pi * times[fast])
    assert velocities[power[fast].argmax(axis=1)] == pytest.approx(expected, abs=0.4)


def test_cleaning_of_short_bursts_does_not_empty_the_spectrogram(rng):
    paths = [(lambda time: 6 * CELL + time, -20)]
    cpis = room.bursts(SHORT, paths, np.arange(25) * SHORT.burst_time, rng)
    doppler = MicroDoppler(MapSpec(SHORT), (6 * CELL, 6 * CELL))
    parts = map(doppler.of_frame, frames_of(SHORT, cpis, remove_clutter=True))
    assert db(Spectrogram.joined(parts).power[-1].max()) == pytest.approx(-20, abs=0.3)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
