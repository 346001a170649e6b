# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays, trajectories, walkers, chests and scene files, against closed forms and plain NumPy."""

import pickle

import numpy as np
import pytest
from gnuradio.friqir import Target, Waveform, radio
from gnuradio.friqir.channel import (
    Chest,
    Scene,
    Straight,
    Walker,
    Waypoints,
    read_scene,
    scene_text,
)
from gnuradio.friqir.radar import MapSpec
from gnuradio.friqir.radio.planning.budget import link_budget
from gnuradio.friqir.waveform import antenna_signals, demodulate, modulate

from friqir_qa import reference
from friqir_qa.common import assert_close, db, random_burst, small

# A symbol takes 1 ms, and no echo here is late by a thousandth of a sample.
SLOW = Waveform(subcarriers=64, cp_len=16, symbols=500, sample_rate=80e3, carrier_freq=6e9)
PACING = Waypoints([(0, 0, 2), (2, 0, 4), (3, 0, 4), (5, 0, 2)], repeat=True)


def slow_time(targets, bursts=1, start=0.0, wf=SLOW, **options):
    """The times of the symbols' middles, and the echo's gain on the centre subcarrier at each."""
    grid = np.ones((wf.symbols, wf.subcarriers))
    scene, sent = Scene(wf, targets, ici=False, **options), modulate(wf, grid)
    echoes = (scene.echo(sent, start + n * wf.burst_time)[: wf.burst_len] for n in range(bursts))
    gains = np.concatenate([demodulate(wf, echo)[:, wf.subcarriers // 2] for echo in echoes])
    samples = np.arange(len(gains)) * wf.symbol_len + wf.cp_len + (wf.subcarriers - 1) / 2
    return start + samples / wf.sample_rate, gains


def carrier(range_m):
    return np.exp(-4j * np.pi * range_m / SLOW.wavelength)


def test_the_carriers_phase_is_that_of_the_whole_path():
    times, gains = slow_time([Target(3.21, 0.7, -6, 40)], 2, carrier_phase=True)
    assert_close(gains, 10 ** (-6 / 20) * np.exp(1j * np.radians(40)) * carrier(3.21 + 0.7 * times))


@pytest.mark.usefixtures("each_simd_path")
@pytest.mark.parametrize("given", ["each antenna", "the first"])
def test_every_pair_of_antennas_has_its_place_in_the_virtual_array(rng, given):
    wf, spacing = small(subcarriers=128, cp_len=48, tx_antennas=2), 0.0017
    _, grid = random_burst(wf, rng)
    targets = [Target(0.5, 300, angle_deg=-35), Target(1.1, -100, angle_deg=60)]
    sent = modulate(wf, grid)
    echo = Scene(wf, targets, antennas=3, spacing=spacing).echo(
        antenna_signals(wf, sent) if given == "each antenna" else sent
    )
    expected = np.zeros(echo.shape, complex)
    for target in targets:
        step = np.exp(2j * np.pi * spacing * np.sin(np.radians(target.angle_deg)) / wf.wavelength)
        doppler = -2 * target.velocity_mps / wf.wavelength / wf.sample_rate
        for t in range(2):
            delay = target.range_m / wf.range_resolution + t * wf.tx_delay
            one = reference.echo(wf, grid, delay, doppler, echo.shape[1])
            expected += np.outer(step ** (3 * t + np.arange(3)), one)
    assert_close(echo, expected)


def test_a_chest_breathes_on_from_burst_to_burst():
    chest = Chest(2, motion_m=0.005, breaths_per_minute=40, cycle_start=0.1)
    times, gains = slow_time([chest], 3, start=100, carrier_phase=True)
    ranges = 2 + 0.0025 * np.sin(2 * np.pi * (0.1 + times * 40 / 60))
    np.testing.assert_allclose(gains, carrier(ranges), atol=1e-4)


def test_a_walkers_parts_have_the_documented_speeds_and_powers():
    speed, times = 1.3, np.linspace(0, 1, 2001)  # one stride
    walker = Walker(10, speed, steps_per_minute=120)
    ranges, _, gains = walker.moving(0).reflections(times, SLOW.wavelength, 0)
    speeds = np.diff(ranges) / np.diff(times) / speed
    assert speeds.min(axis=1) == pytest.approx([0.9, 0.1, 0.1, 0.4, 0.4, 0, 0], abs=1e-3)
    assert speeds.max(axis=1) == pytest.approx([1.1, 1.9, 1.9, 1.6, 1.6, 4, 4], abs=1e-3)
    assert speeds.mean(axis=1) == pytest.approx(1)
    assert (np.minimum(speeds[5], speeds[6]) < 1e-6).all()  # one foot is always on the ground
    assert db(np.abs(gains[:, 0]) ** 2) == pytest.approx([0, -9, -9, -12, -12, -15, -15], abs=0.2)


def test_a_walkers_echo_is_the_sum_of_its_parts_and_in_a_stop_its_torso():
    walker = Walker(trajectory=PACING)
    times, gains = slow_time([walker], 3, start=1, carrier_phase=True)
    ranges, _, sizes = walker.moving(0).reflections(times, SLOW.wavelength, 0)
    np.testing.assert_allclose(gains, (sizes * carrier(ranges)).sum(axis=0), atol=0.01)
    np.testing.assert_allclose(gains[times > 2.26], carrier(4), atol=1e-5)


@pytest.mark.parametrize("repeat", [False, True])
def test_waypoints_are_straight_legs_under_a_moving_mean(repeat):
    points = np.array([(1, -2, 3), (2, 1, 4), (2.2, 1, 4), (3, 0, 6), (5, -2, 3)])
    target = Target(trajectory=Waypoints(points, turn_time=0.6, repeat=repeat))
    window = (np.arange(600) + 0.5) / 1000 - 0.3
    for time in np.arange(0, 12, 0.13):
        times = 1 + (time + window - 1) % 4 if repeat else time + window
        x, y = (np.interp(times, points[:, 0], column).mean() for column in points.T[1:])
        place = target.at(time)
        rate = (target.at(time + 1e-6).range_m - place.range_m) / 1e-6
        expected = np.hypot(x, y), rate, np.degrees(np.arctan2(x, y)), x, y
        assert place == pytest.approx(expected, abs=1e-4)


def test_any_function_is_a_trajectory():
    def circle(time):
        return np.cos(2 * time), 3 + np.sin(2 * time)

    times, gains = slow_time([Target(trajectory=circle)], 2, start=7)
    expected = carrier(np.hypot(*circle(times)) - np.hypot(*circle(0)))
    np.testing.assert_allclose(gains, expected, atol=1e-3)
    straight, drawn = Straight(1, 2, 0.5, 1), lambda time: (1 + 0.5 * time, 2 + np.sqrt(time) ** 2)
    walks = [slow_time([Walker(trajectory=way)], 2)[1] for way in (straight, drawn)]
    assert_close(*walks)


def test_a_bistatic_echo_counts_from_the_direct_path_and_falls_with_both_legs():
    target = Target(rcs=3, power_db=60, trajectory=Straight(1, 4, 0.5, 0))
    times, gains = slow_time([target], carrier_phase=True, transmitter=(-3, 4))
    out, back = 4 + 0.5 * times, np.hypot(1 + 0.5 * times, 4)
    size = 1000 * np.sqrt(3 / (4 * np.pi) ** 3) * SLOW.wavelength / (out * back)
    np.testing.assert_allclose(gains, size * carrier((out + back - 5) / 2), rtol=1e-3)


def test_an_rcs_gives_the_power_that_the_link_budget_does():
    inputs = radio.BudgetInputs(rcs=0.5, tx_power_dbm=0)
    budget = link_budget(MapSpec(SLOW), 40, None, inputs)
    _, gains = slow_time([Target(40, rcs=0.5, power_db=20)])
    assert db(abs(gains[9]) ** 2) == pytest.approx(budget.echo_dbm, abs=0.01)


OBJECTS = (
    Target(0.1),
    Target(rcs=2, trajectory=Straight()),
    Chest(3, power_db=-30.5, angle_deg=-12, motion_m=1 / 300),
    Walker(steps_per_minute=90, trajectory=PACING),
)


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").rstrip().encode(),
        lambda text: text.replace("\n", " # für\r\n\r\n").encode("utf-16"),
        lambda text: ("# Title\n" + text.upper().replace("=", " =\t")).encode(),
    ],
)
def test_a_file_keeps_its_objects_however_it_is_saved(tmp_path, saved):
    (tmp_path / "é.scene").write_bytes(saved(scene_text(OBJECTS)))
    assert read_scene(tmp_path / "é.scene") == OBJECTS


def test_a_scene_can_go_to_another_process():
    scene = Scene(SLOW, OBJECTS)
    assert pickle.loads(pickle.dumps(scene)).targets == OBJECTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must begin with 'friqir-scene 1'"),
        ("friqir-scene 2", "line 1: it has version 2"),
        ("@dog", "line 2: 'dog' is no kind of object"),
        ("@\ntarget rnage_m=1", "line 3: this target takes no rnage_m, only range_m, "),
        ("@target x_m=1 range_m=1", "takes no range_m"),
        ("@target range_m=1,5", "range_m is '1,5', and must be a number"),
        ("@target range_m=2**3", "range_m is '2..3'"),
        ("@target range_m=1 range_m=2", "range_m is given twice"),
        ("@target range_m", "'range_m' must be followed by ="),
        ("@chest motion_m=4", "motion_m is 4, and must be a number from 0 to 1"),
        ("@at 0 1 2", "must follow its object"),
        ("@walker\nat 0 1 2", "line 2: there is one waypoint"),
        ("@walker\nat 1 1 2\nat 1 2 2", "waypoint at 1 s must be later"),
        ("@walker repeat=1\nat 0 1 2\nat 1 2 2", "last waypoint must be where the first is"),
    ],
)
def test_a_wrong_file_is_named_with_its_line(tmp_path, text, message):
    (tmp_path / "a.scene").write_text(text.replace("@", "friqir-scene 1\n"))
    with pytest.raises(ValueError, match=f"a.scene.*{message}"):
        Scene(SLOW, tmp_path / "a.scene")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Target(1, angle_deg=91), "angle_deg is 91"),
        (lambda: Target(1, rcs=0), "rcs is 0"),
        (lambda: Target(1, trajectory=PACING), "range_m is 1, and must be left out"),
        (lambda: Target(trajectory=[(0, 1, 2)]), "trajectory is"),
        (lambda: Target(trajectory=lambda time: time), "trajectory is .* to a finite"),
        (lambda: Waypoints([(0, 1), (1, 2)]), "points is"),
        (lambda: Walker(steps_per_minute="90"), "steps_per_minute is '90'"),
        (lambda: scene_text([Target(trajectory=lambda _: (0, 1))]), "to go in a file"),
        (lambda: Scene(SLOW, [], antennas=0), "antennas is 0"),
        (lambda: Scene(SLOW, [], spacing=0), "spacing is 0"),
        (lambda: Scene(SLOW, [], transmitter=3), "transmitter is 3"),
        (lambda: Scene(SLOW, []).echo(np.ones((1, 1, 80))), "burst has shape"),
    ],
)
def test_wrong_parameters_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
