# SPDX-License-Identifier: GPL-3.0-or-later
"""Objects, from echoes that a NumPy model of people gives."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir import InputError, Waveform, radar
from gnuradio.friqir.blocks._radar_messages import RadarMessage
from gnuradio.friqir.radar import ObjectTracker, Track

from friqir_qa.common import until
from friqir_qa.people import WF, body, frames, point, walker

CROSS_TALK = point(0, 0, 70)


def identities(found, truths, slack=0.35):
    """For each (range, velocity), the ids that it had in maps whose objects were just those."""
    right = []
    for frame in found:
        time = frame.cpi.time_s + WF.burst_time / 2
        matches = [
            [
                one.id
                for one in frame.objects
                if abs(one.range_m - start - velocity * time) < 3
                and abs(one.velocity_mps - velocity) < slack
            ]
            for start, velocity in truths
        ]
        if len(frame.objects) == len(truths) and all(len(ids) == 1 for ids in matches):
            right.append([ids[0] for ids in matches])
    assert len(right) >= 0.9 * len(found)
    return [set(ids) for ids in zip(*right, strict=True)]


def ghosts(found):
    return [track for frame in found for track in frame.tracks if track.status == "ghost"]


@pytest.mark.parametrize(
    ("velocity", "power_db", "options"),
    [
        (0.5, 50, {"remove_clutter": True}),
        (-1.3, 22, {}),
        (2, 60, {}),
        (-1, 40, {"window": "hann"}),
    ],
)
def test_a_walker_is_one_object_from_the_start(rng, velocity, power_db, options):
    found = frames(rng, CROSS_TALK + walker(60, velocity, power_db), 3, **options)
    assert [len(ids) for ids in identities(found, [(60, velocity)])] == [1]


@pytest.mark.parametrize("swings", [(1, -1, -0.6, 0.6), (1.5, -1.5, -1, 1), (2.8, -2.8, -2, 2)])
def test_no_limb_is_called_a_ghost(rng, swings):
    found = frames(rng, walker(60, 1.8, 50, swings=swings), 12)
    assert max(len(frame.tracks) for frame in found) >= 5
    assert not ghosts(found)
    assert [len(ids) for ids in identities(found, [(60, 1.8)])] == [1]


def test_a_walkers_ghosts_are_called_so_and_are_never_objects(rng):
    found = frames(rng, CROSS_TALK + walker(60, 1.5, 55), 5, images=(0.3, 0.22))
    assert max(len(frame.objects) for frame in found) == 1
    identities(found, [(60, 1.5)])
    velocities = np.array([track.velocity_mps for track in ghosts(found)])
    for image in -1.5, 1.5 - WF.max_velocity, WF.max_velocity - 1.5:
        assert abs(velocities - image).min() < 0.1
    assert not any((velocities > 0.3) & (velocities < 5))


@pytest.mark.parametrize("second", [(66, -1), (100, 1.4)], ids=["passing", "further"])
def test_two_people_are_two_objects(rng, second):
    found = frames(rng, walker(60, 1.4, 45) + walker(*second, 41), 5)
    first_ids, second_ids = identities(found, [(60, 1.4), second])
    assert len(first_ids) == len(second_ids) == 1


def test_two_people_at_one_range_are_told_apart_by_angle(rng):
    found = frames(rng, walker(60, 0.8, 45, -20) + walker(58, 1.8, 43, 25), 3, antennas=4)
    identities(found, [(60, 0.8), (58, 1.8)])
    left, right = sorted(found[-1].objects, key=lambda one: one.angle_deg)
    place = 63.5 * np.sin(np.radians(25)), 63.5 * np.cos(np.radians(25))
    assert (right.x_m, right.y_m) == pytest.approx(place, abs=3)
    assert left.angle_deg == pytest.approx(-20, abs=4)


@pytest.mark.parametrize("velocities", [(1, 2), (10, 11.5)])
def test_points_that_move_steadily_stay_apart(rng, velocities):
    found = frames(rng, point(60, velocities[0], 45) + point(60, velocities[1], 35), 3)
    identities(found, [(60, velocity) for velocity in velocities], slack=0.05)


def test_a_wall_is_an_object_unless_clutter_is_removed_and_the_cross_talk_never_is(rng):
    scene = CROSS_TALK + point(62, 0, 55) + walker(60, 1.5, 40)
    identities(frames(rng, scene, 3), [(60, 1.5), (62, 0)])
    identities(frames(rng, scene, 3, remove_clutter=True), [(60, 1.5)])


@pytest.mark.parametrize("remove_clutter", [False, True])
@pytest.mark.parametrize(
    "path",
    [
        lambda t: 60 + 1.7 * np.sin(np.pi * t / 4),
        lambda t: 60 + 1.3 * abs(t - 3),
        lambda t: 60 + 1.3 * (t - np.clip(t - 2, 0, 2.5)),
    ],
    ids=["pacing", "sudden turn", "stop"],
)
def test_a_person_keeps_their_id_where_the_clutter_hides_them(rng, path, remove_clutter):
    found = frames(rng, point(62, 0, 70) + body(path, 40), 7, remove_clutter=remove_clutter)
    people = [[one for one in frame.objects if one.power_db < 55] for frame in found[2:]]
    assert {len(some) for some in people} == {1}
    assert len({some[0].id for some in people}) == 1
    assert people[-1][0].misses == 0
    assert not ghosts(found)


def follow(scene, times, wf=WF, **options):
    """`scene` gives (range, velocity, power) for each track, whose id is its place in that list."""
    tracker = ObjectTracker(wf, **options)
    return [
        tracker.update(
            [Track(i, r, v, "confirmed", db) for i, (r, v, db) in enumerate(scene(t))], t
        )
        for t in times
    ]


@pytest.mark.parametrize(
    "offsets", [(2.4, -2.4, 1.2, -1.2), (1, 2.2, -0.8)], ids=["in pairs", "uneven"]
)
def test_limbs_that_hold_their_speed_belong_to_the_walker_and_are_no_ghosts(offsets):
    """The second of those in pairs lies at -v, as weak as a ghost there would be."""
    tracker, grouper = radar.Tracker(WF), ObjectTracker(WF)
    peaks = [(1.2, 0)] + [(1.2 + offset, -20) for offset in offsets]
    for time in np.arange(100) * WF.burst_time:
        found = [radar.Detection(40 + 1.2 * time, v, db, 50 + db) for v, db in peaks]
        tracks = tracker.update(found, time)
        assert "ghost" not in [track.status for track in tracks]
        (person,) = grouper.update(tracks, time, found)
        assert (person.id, person.velocity_mps) == (0, pytest.approx(1.2))


def test_the_first_map_has_the_objects_that_are_clear_of_the_noise(rng):
    scene = CROSS_TALK + walker(60, 1.4, 45) + point(150, 0, 50)
    first = frames(rng, scene, 0.3, false_alarm=1e-3)[0]
    assert any(found.snr_db < 12 for found in first.detections)
    assert sorted(one.range_m for one in first.objects) == pytest.approx([60, 150], abs=1)


def test_a_person_keeps_their_id_if_a_turn_leaves_only_a_weak_peak_that_proves_a_ghost():
    tracker, ids = ObjectTracker(WF), set()
    for t in np.arange(50) / 10:
        peak = Track(0, 50 + min(t, 5 - t), np.sign(2.5 - t), "confirmed", 0)
        if 2 < t < 3:
            peak = Track(1, 52, 0.5, "tentative" if t < 2.5 else "ghost", -20)
        ids |= {one.id for one in tracker.update([peak], t)}
    assert ids == {0}


def test_a_person_who_vanishes_is_shown_for_max_stop_and_known_for_longer():
    times = np.arange(200) / 10

    def ids(back):
        def scene(t):
            return [] if 3 < t < back else [(50 + t - (back - 3) * (t > 3), 1, 0)]

        return [[one.id for one in objects] for objects in follow(scene, times, max_stop=2)]

    assert [ids(8)[i] for i in (29, 49, 52, 80)] == [[0], [0], [], [0]]
    assert ids(10)[-1] == [1]


@pytest.mark.parametrize(("radius", "ranges"), [(0.7, [22, 20, 24]), (5, [22])])
def test_the_radius_says_how_large_a_rigid_thing_is(radius, ranges):
    car = [(20, 30, -10), (22, 30, 0), (24, 30, -15)]
    objects = follow(lambda t: car, np.arange(5) * 1e-4, Waveform(), object_radius=radius)[-1]
    assert [round(one.range_m) for one in objects] == ranges


def test_iqirs_ghosts_are_no_objects_though_their_tracks_are_confirmed():
    wf = Waveform(rule="iqir")
    peaks = [(10, 50, 0), (10 + wf.max_range / 2, 50, -10), (30, 50, -10)]
    objects = follow(lambda t: peaks, np.arange(5) * 1e-4, wf)[-1]
    assert [round(one.range_m) for one in objects] == [10, 30]


def test_what_a_mover_leaves_at_range_zero_is_no_object():
    history = follow(lambda t: [(26 + 3 * t, 3, 0), (-1, -3, -25), (2 + t, 1, -25)], [0, 0.1, 0.2])
    assert [one.velocity_mps for one in history[-1]] == [3, 1]


@pytest.mark.parametrize(("range_m", "count"), [(0.3, 0), (4, 1)])
def test_the_sidebands_of_a_cross_talk_that_drifts_are_no_objects(range_m, count):
    history = follow(lambda t: [(range_m, 0.42, 0), (range_m, -0.42, -1)], [0, 0.1, 0.2])
    assert min(len(history[-1]), 1) == count


def test_false_alarms_are_no_objects(rng):
    found = frames(rng, point(60, 1, 30), 6, false_alarm=1e-3)
    assert np.mean([len(frame.detections) for frame in found]) > 5
    identities(found, [(60, 1)])


def test_the_blocks_give_what_the_chain_gives_and_start_afresh_when_time_steps_back(rng):
    found = frames(rng, walker(60, 1.3, 40), 1)
    graph, store = gr.top_block(), blocks.message_debug()
    tracker, grouper = friqir.tracker(WF), friqir.object_tracker(WF)
    graph.msg_connect(tracker, "tracks", grouper, "tracks")
    graph.msg_connect(grouper, "objects", store, "store")
    graph.start()
    for burst, frame in enumerate(2 * found):
        message = RadarMessage("detections", burst, frame.cpi.time_s, frame.detections)
        tracker.post(pmt.intern("detections"), message.to_pmt())
    until(lambda: store.num_messages() == 2 * len(found))
    graph.stop()
    graph.wait()
    messages = map(store.get_message, range(store.num_messages()))
    given = [RadarMessage.from_pmt("objects", message).records for message in messages]
    assert given == 2 * [[], *(frame.objects for frame in found[1:])]  # tracks have no SNR
    assert len(given[-1]) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ObjectTracker(WF, object_radius=-1), "object_radius is -1"),
        (lambda: ObjectTracker(WF, max_stop=np.nan), "max_stop is nan"),
        (lambda: ObjectTracker(WF).update([Track(0, np.inf, 0, "ghost", 0)], 0), "range_m is inf"),
        (lambda: ObjectTracker(WF).update([Track(0, 1, 0, "real", 0)], 0), "status is 'real'"),
        (lambda: ObjectTracker(WF).update([radar.Detection(1, 0, 0, 9)], 0), "list of radar.Track"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(InputError, match=message):
        call()


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
