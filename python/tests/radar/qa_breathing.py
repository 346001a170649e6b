# SPDX-License-Identifier: GPL-3.0-or-later
"""Displacement and breathing are right, or else are not given."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.friqir import InputError
from gnuradio.friqir.radar.phase import BreathingMeter, measure_motion
from gnuradio.friqir.radar.phase.rhythm import Periodogram

from friqir_qa import reference, room
from friqir_qa.room import SLOW, at_rest

TIMES = np.arange(254) * room.USRP_PERIOD
FEW = TIMES[::3]
CROSSTALK = at_rest(0), 0


def cell(rng, metres, wavelength=SLOW.wavelength, noise=0.01):
    echo = np.exp(-4j * np.pi * metres / wavelength + 2j * np.pi * rng.random())
    return 300 * np.exp(1j) + echo + noise * reference.gaussian(rng, len(metres))


def assert_follows(motion, place, tolerance=0.1):
    expected = place(motion.time_s) - place(motion.time_s).mean()
    error = motion.displacement_m - motion.displacement_m.mean() - expected
    assert error.std() < tolerance * expected.std()


def measured(paths, range_m, rng, starts=FEW, **radio):
    meter = BreathingMeter(SLOW, range_m)
    for cpi in room.bursts(SLOW, paths, starts, rng, **radio):
        meter.add(cpi)
    return meter


@pytest.mark.parametrize("per_minute", [7, 15, 42])
@pytest.mark.parametrize("wavelength", [0.052, 0.012])
def test_an_arc_round_clutter_gives_the_motion(wavelength, per_minute, rng):
    chest, times = room.chest(0, 0.004, per_minute), np.delete(TIMES, np.r_[50:60, 100, 200:203])
    motion = measure_motion(cell(rng, chest(times), wavelength), times, wavelength)
    assert_follows(motion, chest)
    assert motion.breaths_per_minute == pytest.approx(per_minute, abs=0.05)
    assert motion.depth_m == pytest.approx(0.004, rel=0.1)
    assert not motion.problem


def test_noise_does_not_add_to_the_depth(rng):
    values = cell(rng, room.chest(0, 0.012)(TIMES), noise=0.3)
    assert measure_motion(values, TIMES, SLOW.wavelength).depth_m == pytest.approx(0.012, rel=0.1)


@pytest.mark.parametrize("rule", ["standard", "iqir", "friqir"])
def test_the_image_of_the_cross_talk_does_not_hide_a_chest(rule, rng):
    wf, chest = SLOW.replace(rule=rule), room.chest(60)
    meter = BreathingMeter(wf, 60)
    for cpi in room.bursts(wf, [CROSSTALK, (chest, -55)], FEW, rng, -70, image=0.03):
        meter.add(cpi)
    assert_follows(meter.motion(), chest)


def test_many_turns_are_counted_unless_they_come_too_fast(rng):
    chest = room.chest(0, 0.006)
    assert_follows(measure_motion(cell(rng, chest(TIMES), 0.0039), TIMES, 0.0039), chest, 0.01)
    motion = measure_motion(cell(rng, chest(FEW), 0.0039), FEW, 0.0039)
    assert (motion.breaths_per_minute, motion.depth_m) == (None, None)
    assert "too far between bursts" in motion.problem


@pytest.mark.parametrize(("noise", "jump"), [(0.5, 0), (0.01, 20j)])
def test_without_a_clear_arc_there_is_a_rate_but_no_scale(noise, jump, rng):
    values = cell(rng, room.chest(0)(TIMES), noise=noise) + jump * (TIMES > 11)
    motion = measure_motion(values, TIMES, SLOW.wavelength)
    assert np.isnan(motion.displacement_m).all()
    assert motion.breaths_per_minute == pytest.approx(15, abs=0.5)
    assert "no clear arc" in motion.problem


def test_noise_drift_and_blurred_turns_give_no_wrong_rate(rng):
    for _ in range(3):
        noise = reference.gaussian(rng, len(TIMES))
        blurred = cell(rng, room.chest(0, 0.025)(TIMES), noise=0.7)
        for values in noise, noise.cumsum(), cell(rng, 3e-4 * noise.real.cumsum()), blurred:
            assert measure_motion(values, TIMES, SLOW.wavelength).breaths_per_minute is None


@pytest.mark.parametrize("seed", [29, 128, 364])  # of 700, those with the cleanest slow swings
def test_the_strongest_swing_of_a_drift_does_not_stand_out(seed):
    walk = np.random.default_rng(seed).normal(size=len(FEW)).cumsum()
    assert Periodogram(FEW).strongest(walk).prominence < 30


@pytest.mark.parametrize("count", [0, 5, 50])
def test_under_a_few_breaths_give_no_rate(count, rng):
    motion = measure_motion(cell(rng, room.chest(0)(TIMES[:count])), TIMES[:count], 0.052)
    assert motion.breaths_per_minute is None
    assert "no rate" in motion.problem


@pytest.mark.parametrize(
    ("others", "chest_m", "level", "asked", "drift"),
    [
        ([CROSSTALK], 2, -50, 2, 0.3),
        ([CROSSTALK], 2, -50, 0, 0.3),
        ([CROSSTALK], 2, -6, 2, 0.3),
        ([CROSSTALK, (at_rest(31), -10)], 30, -50, 30, 0.3),
        ([CROSSTALK], 0.02, -50, 0.02, 0),
        ([], 2, 0, 2, 0),
        ([(at_rest(17), 0)], 19, -20, 19, 0),
    ],
)
def test_a_chest_is_followed_against_any_cross_talk(others, chest_m, level, asked, drift, rng):
    chest = room.chest(chest_m)
    meter = measured([*others, (chest, level)], asked, rng, noise_db=level - 30, drift=drift)
    motion = meter.motion()
    assert (motion.reference_m is not None) == (drift > 0)
    assert_follows(motion, chest)
    assert motion.breaths_per_minute == pytest.approx(15, abs=0.1)


def test_the_radios_drift_in_an_empty_room_is_no_motion(rng):
    motion = measured([CROSSTALK], 2, rng, noise_db=-60, drift=0.1).motion()
    assert (motion.breaths_per_minute, motion.depth_m) == (None, None)


def test_a_long_run_comes_in_pieces_that_join_and_a_retune_starts_anew(rng):
    def place(time):
        return room.chest(2)(time) + 1e-4 * time

    pieces = []
    meter = BreathingMeter(SLOW, 2, window=12, on_motion=pieces.append)
    for cpi in room.bursts(SLOW, [CROSSTALK, (place, -30)], FEW, rng):
        meter.add(cpi)
    assert meter.motion().duration_s == pytest.approx(12, abs=0.5)
    meter.add(replace(cpi, time_s=31, carrier_freq=2.4e9))
    assert len(meter.motion().time_s) == 1
    times, metres = (
        np.hstack([vars(p)[key] for p in pieces]) for key in ("time_s", "displacement_m")
    )
    assert len(pieces) == 3
    assert times == pytest.approx(FEW + SLOW.burst_time / 2)
    assert np.ptp(metres - place(times)) < 1e-4


@pytest.mark.parametrize("times", [[0, 1], [0, 2, 1], [0, 1, np.nan]])
def test_times_that_do_not_fit_are_refused(times):
    with pytest.raises(InputError, match="values"):
        measure_motion([1, 2, 3], times, 0.05)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
