# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker on made-up detections. Ranges and velocities are in cells here."""

import numpy as np
import pytest
from gnuradio.friqir import InputError, Waveform
from gnuradio.friqir.radar import Detection, Tracker
from gnuradio.friqir.radar.records import ArrayDetection

WF, USRP = Waveform(), Waveform.preset("usrp")
LIMIT = WF.symbols / 2
CELL = np.array([WF.range_resolution, WF.velocity_resolution])
UNIT = CELL[0] / CELL[1]  # the time in which a velocity of one cell covers a cell of range


def wrapped(velocity):
    return (velocity + LIMIT) % WF.symbols - LIMIT


def echo(rng, place, velocity, snr_db=30):
    place, velocity = (place, velocity) + 1.2 * 10 ** (-snr_db / 20) * rng.standard_normal(2)
    return Detection(place % WF.subcarriers * CELL[0], wrapped(velocity) * CELL[1], snr_db, snr_db)


def with_ghosts(rng, place, velocity, snr_db=45):
    """The object comes first. Ghosts that would merge with another peak are left out."""
    peaks = {velocity: 0}
    for image, down in (LIMIT - velocity, 10), (velocity + LIMIT, 13), (-velocity, 23):
        if all(abs(wrapped(image - other)) > 3 for other in peaks):
            peaks[image] = down
    return [echo(rng, place, image, snr_db - down) for image, down in peaks.items()]


def follow(scene, times, **options):
    """The tracks after each burst."""
    tracker = Tracker(WF, **options)
    return [tracker.update(scene(time), time * UNIT) for time in times]


def statuses(tracks):
    return [track.status for track in tracks]


@pytest.mark.parametrize("velocity", [0, 2, -7, 40, 64, -67, 100, 125, -127.9, 128])
@pytest.mark.parametrize("step", [0.018, 0.06])
def test_the_object_is_confirmed_and_its_ghosts_exposed(rng, velocity, step):
    times = np.cumsum(step * rng.uniform(0.3, 1.7, 30))
    history = follow(lambda t: with_ghosts(rng, 260 + velocity * t, velocity), times)
    found, *ghosts = history[-1]
    assert (found.id, found.status, found.hits) == (0, "confirmed", 30)
    assert found.range_m / CELL[0] == pytest.approx(260 + velocity * times[-1], abs=0.1)
    assert wrapped(found.velocity_mps / CELL[1] - velocity) == pytest.approx(0, abs=0.05)
    assert set(statuses(ghosts)) == {"ghost"}
    assert [g.range_rate_mps / CELL[1] for g in ghosts] == pytest.approx(
        [velocity] * len(ghosts), abs=1
    )
    assert all("confirmed" not in statuses(tracks[1:]) for tracks in history)
    assert all(tracks[0].status != "ghost" for tracks in history)


@pytest.mark.parametrize("step", [0.5, 2, 4, 20])
def test_ghosts_are_followed_when_their_velocity_points_far_away(rng, step):
    objects = [(30, 0), (50, 0), (70, 2)]

    def scene(t):
        return [peak for r, v in objects for peak in with_ghosts(rng, r + v * t, v)]

    tracks = follow(scene, step * np.arange(10))[-1]
    assert sorted(statuses(tracks)) == ["confirmed"] * 3 + ["ghost"] * 5
    assert {round(t.velocity_mps / CELL[1]) for t in tracks if t.status == "confirmed"} == {0, 2}


@pytest.mark.parametrize(
    ("mismatch", "expected"), [(0.5, ["tentative"] * 2), (2, ["confirmed", "ghost"])]
)
def test_a_slow_object_and_its_ghost_wait_for_the_evidence(rng, mismatch, expected):
    for _ in range(100):
        times = np.linspace(0, mismatch / 6, 30)
        history = follow(lambda t: [echo(rng, 9 + 3 * t, v, 19) for v in (3, -3)], times)
        by_velocity = [sorted(tracks, key=lambda t: -t.velocity_mps) for tracks in history]
        assert statuses(by_velocity[-1]) == expected
        assert all(tracks[-1].status != "confirmed" for tracks in by_velocity)


def test_objects_that_look_like_each_others_ghosts_are_all_confirmed(rng):
    velocities = [20, -20, 20 - LIMIT, LIMIT - 20]
    history = follow(lambda t: [echo(rng, 400 + v * t, v) for v in velocities], np.arange(30) / 99)
    assert statuses(history[-1]) == ["confirmed"] * 4


def test_a_contradiction_is_a_ghost_even_with_no_object_to_match(rng):
    assert statuses(follow(lambda t: [echo(rng, 50, 31)], np.arange(30) / 99)[-1]) == ["ghost"]


@pytest.mark.parametrize("velocities", [(9, -9), (30, 33), (0, 100)])
def test_crossing_objects_keep_their_tracks(rng, velocities):
    def scene(t):
        return [peak for v in velocities for peak in with_ghosts(rng, 250 + v * t, v)]

    tracks = follow(scene, np.linspace(-1, 1, 41))[-1]
    confirmed = [
        (round(t.velocity_mps / CELL[1]), t.hits) for t in tracks if t.status == "confirmed"
    ]
    assert sorted(confirmed) == [(v, 41) for v in sorted(velocities)]


def test_a_track_survives_lost_bursts_and_missed_detections_but_not_for_ever(rng):
    times = [*range(10), *range(300, 340)]

    def scene(t):
        return [] if 3.02 < t < 3.105 or t > 3.305 else with_ghosts(rng, 20 + 50 * t, 50)

    history = follow(scene, np.divide(times, 100))
    assert [(track.id, track.misses) for track in history[-2]] == [(i, 8) for i in range(4)]
    assert statuses(history[-2]) == ["confirmed", "ghost", "ghost", "ghost"]
    assert history[-1] == []


def test_a_track_wraps_round_in_range(rng):
    (track,) = follow(lambda t: [echo(rng, 505 + 30 * t, 30)], np.arange(30) / 50)[-1]
    assert (track.status, track.hits) == ("confirmed", 30)
    assert track.range_m / CELL[0] == pytest.approx(505 + 30 * 29 / 50 - 512, abs=0.1)


@pytest.mark.parametrize("change", [-0.2, -1])
def test_an_object_that_brakes_and_turns_stays_confirmed(rng, change):
    step = 0.05

    def scene(t):
        return with_ghosts(rng, 200 + 10 * t + change / step * t**2 / 2, 10 + change / step * t)

    history = follow(scene, step * np.arange(round(-35 / change)))
    for tracks in history[8:]:
        assert [track.id for track in tracks if track.status == "confirmed"] == [0]
    assert statuses(history[-1]) == ["confirmed", "ghost", "ghost", "ghost"]


def test_a_status_follows_the_latest_evidence(rng):
    def scene(t):
        return [echo(rng, 99 + 4 * np.clip(t - 0.6, 0, 1.2), 4)]

    history = follow(scene, np.arange(150) / 50)
    assert [statuses(history[i]) for i in (29, 89, 149)] == [["ghost"], ["confirmed"], ["ghost"]]


@pytest.mark.parametrize("step", [0.003, 0.1, 3])
@pytest.mark.parametrize("count", [1, 130])
def test_false_alarms_confirm_nothing_and_hide_nothing(rng, step, count):
    def scene(t):
        places = rng.random((rng.poisson(count), 2)) * (WF.subcarriers, WF.symbols)
        return [echo(rng, 77, 0), *(echo(rng, *place, 10) for place in places)]

    history = follow(scene, step * np.arange(200), max_tracks=1000)
    assert {t.id for tracks in history for t in tracks if t.status == "confirmed"} == {0}
    assert history[-1][0].hits == 200


def test_the_strongest_detections_get_the_tracks_that_there_is_room_for(rng):
    crowd = [echo(rng, 5 * i, 0, 20 + i / 10) for i in range(100)]
    tracks = follow(lambda t: crowd, range(8), max_tracks=3)[-1]
    assert [round(track.range_m / CELL[0]) for track in tracks] == [495, 490, 485]


@pytest.mark.parametrize(("room", "left_out"), [(100, 0), (30, 70), (3, 97)])
def test_a_full_tracker_counts_what_it_leaves_out(rng, room, left_out):
    tracker = Tracker(WF, max_tracks=room)
    for time in range(3):
        tracker.update([echo(rng, 5 * i, 0, 20 + i / 10) for i in range(100)], time * UNIT)
    assert tracker.untracked == 3 * left_out


def test_two_things_in_one_cell_are_followed_in_the_plane(rng):
    """One crosses the beam at 8 m/s. The angles are measured to 1 degree."""
    tracker, errors = Tracker(USRP, max_acceleration=2), []
    for time in np.arange(40) * USRP.burst_time:
        angles = np.array([-30, np.degrees(8 * time / 60)])
        seen = [ArrayDetection(60, 0, 0, 30, 0, 0, a + rng.normal(), 1) for a in angles]
        tracks = tracker.update(seen[:: rng.choice([-1, 1])], time)
        errors.append(sorted(track.angle_deg for track in tracks) - angles)
    assert [track.hits for track in tracks] == [40, 40]
    assert np.sqrt(np.mean(np.square(errors[10:]))) < 0.6
    assert min((t.x_m, t.y_m) for t in tracks) == pytest.approx((-30, 30 * np.sqrt(3)), abs=1.5)


def follow_slowly(scene, seconds, **options):
    """`scene` gives (range, velocity, power) in SI units, which the usrp preset's cells resolve."""
    tracker, times = Tracker(USRP, **options), np.arange(0, seconds, USRP.burst_time)
    return [tracker.update([Detection(*one, 40) for one in scene(t)], t) for t in times]


def test_a_slow_echo_that_keeps_its_range_is_a_ghost_but_a_limb_is_not():
    assert statuses(follow_slowly(lambda t: [(60, 2, 0)], 8)[-1]) == ["ghost"]
    history = follow_slowly(
        lambda t: [(60 + 1.5 * t, v, -5 * abs(v - 1.5)) for v in (1.5, 3.5, -0.6)], 15
    )
    assert statuses(history[-1]) == ["confirmed", "tentative", "tentative"]


def test_the_ghost_of_one_who_walks_to_and_fro_is_exposed():
    def scene(t):
        place, velocity = 60 - 3 * np.cos(t / 2), 1.5 * np.sin(t / 2)
        return [(place, velocity, 0), (place, -velocity, -23)] if abs(velocity) > 0.5 else []

    history = follow_slowly(scene, 29)
    assert statuses(history[-1]) == ["confirmed", "ghost"]
    assert {t.id for tracks in history for t in tracks if t.status == "confirmed"} == {0}


@pytest.mark.parametrize(
    ("speed", "max_stop", "maps"), [(1, 2, 16), (1, 0, 8), (9, 2, 8), (0, 2, 8)]
)
def test_only_a_track_at_walking_speed_outlasts_max_misses(speed, max_stop, maps):
    history = follow_slowly(
        lambda t: [(60 + speed * t, speed, 0)] * (t < 1.0).item(), 5, max_stop=max_stop
    )
    assert max(track.misses for tracks in history for track in tracks) == maps


@pytest.mark.parametrize(
    ("detections", "time", "message"),
    [
        ([], 1.0, "time_s is 1.0, and must be later"),
        ([], np.nan, "time_s is nan"),
        ([Detection(np.nan, 0, 0, 30)], 2, "range_m is nan"),
        ([(1, 0, 0, 30)], 2, "detections must be a list of radar.Detection"),
        (None, 2, "detections must be"),
    ],
)
def test_bad_input_is_refused_and_loses_nothing(detections, time, message):
    tracker, seen = Tracker(WF), [Detection(5, 0, 0, 30)]
    tracker.update(seen, 1)
    with pytest.raises(InputError, match=message):
        tracker.update(detections, time)
    assert [(track.hits, track.misses) for track in tracker.update(seen, 1.001)] == [(2, 0)]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
