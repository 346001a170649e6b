# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import SpoiledBurst, Target, Waveform, channel, link, radar
from gnuradio.friqir.radar import ClutterRemover, Detector, RangeDoppler
from gnuradio.friqir.radar.windows import taper

from friqir_qa.common import RULES, assert_close, small
from friqir_qa.scenes import BALANCED, Levels, echoes

WF = Waveform(subcarriers=256, cp_len=200, symbols=128)
CLUTTER, CAR = [Target(0.1), Target(12, 0, -10), Target(17.3, 0, -20)], Target(12, 200, -40)


def test_it_is_the_weighted_least_squares_fit(rng, each_simd_path):
    wf = small(rule="standard", subcarriers=38, symbols=24)  # too few to bend the window
    s, noise = rng.standard_normal((2, wf.symbols, 2 * 38)).view(complex)
    s = np.where(abs(s) < 0.3, 1, s)
    image = s[:, -np.arange(38) % 38].conj()
    received = 2j * s + 0.5 * image + 0.1 * noise
    expected = np.empty_like(received)
    for k in range(38):
        model = np.stack([s[:, k], image[:, k]], axis=1)
        weights = np.sqrt(taper("hamming", wf.symbols)) / s[:, k]
        fit = np.linalg.lstsq(model * weights[:, None], received[:, k] * weights, None)[0]
        expected[:, k] = received[:, k] - model @ fit
    assert_close(ClutterRemover(wf, window="hamming")(received, s), expected, 1e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("band", [{}, {"guard": 24, "null_dc": True}])
def test_clutter_goes_with_its_ghosts_and_a_weak_object_stays(rule, band):
    wf = WF.replace(rule=rule, **band)
    received, sent = next(echoes(wf, [*CLUTTER, CAR], 1, snr_db=60))
    after = Levels(wf, ClutterRemover(wf)(received, sent), sent)
    alone = Levels(wf, *next(echoes(wf, [CAR], 1, snr_db=60)))
    assert after.of(CAR) == pytest.approx(alone.of(CAR), abs=0.2)
    assert after.floor < alone.floor + 1
    assert max(after.of(one) for one in CLUTTER) < alone.floor + 13
    assert max(after.of_ghosts(one) for one in CLUTTER) < alone.floor + 13


@pytest.mark.parametrize("rule", RULES)
def test_a_strong_moving_object_leaves_nothing_at_rest_or_in_the_floor(rule):
    wf, truck = WF.replace(rule=rule), Target(12, 207)
    received, sent = next(echoes(wf, [truck], 1, BALANCED, snr_db=70))
    before, after = (
        Levels(wf, grid, sent, radio=BALANCED)
        for grid in (received, ClutterRemover(wf)(received, sent))
    )
    assert after.map[wf.symbols // 2].max() < -105
    assert after.floor < before.floor + 0.1


@pytest.mark.parametrize("cells", [1.5, -2, 2.7, 4])
@pytest.mark.parametrize("snr_db", [30, 60])
def test_a_slow_object_by_a_wall_stays_as_it_is_and_leaves_no_copy(cells, snr_db):
    walker = Target(12, cells * WF.velocity_resolution, -30)
    received, sent = next(echoes(WF, [*CLUTTER, walker], 1, BALANCED, snr_db))
    (found,) = Detector(WF)(RangeDoppler(WF)(ClutterRemover(WF)(received, sent), sent))
    assert found.velocity_mps / WF.velocity_resolution == pytest.approx(cells, abs=0.1)
    assert found.power_db == pytest.approx(-30, abs=0.5)


def test_memory_keeps_an_object_within_a_cell_of_rest():
    walker = Target(12, 0.6 * WF.velocity_resolution, -20)
    losses = []
    for memory in 1, 16:
        remover = ClutterRemover(WF, memory)
        for received, sent in echoes(WF, [CLUTTER[0], walker], 16):
            cleaned = remover(received, sent)
        before, after = Levels(WF, received, sent, 15), Levels(WF, cleaned, sent, 15)
        assert after.of(CLUTTER[0]) < -65
        losses.append(before.of(walker) - after.of(walker))
    assert losses[0] > 4
    assert abs(losses[1]) < 1


def test_a_spoiled_burst_stays_out_of_the_memory():
    remover = ClutterRemover(WF, memory=4)
    (received, sent), second = echoes(WF, CLUTTER, 2)
    received[3, 3] = np.nan
    with pytest.raises(SpoiledBurst, match="NaN"):
        remover(received, sent)
    assert np.array_equal(remover(*second), ClutterRemover(WF)(*second))


@pytest.mark.parametrize("side", [0, 1], ids=["received", "sent"])
@pytest.mark.parametrize("value", [0, np.nan, np.inf])
@pytest.mark.parametrize("place", [0, 5, (5, 9), ...])
def test_cleaning_refuses_the_bursts_that_a_map_does_and_in_its_words(side, value, place):
    def verdict(step):
        try:
            step(*burst)
        except SpoiledBurst as reason:
            return str(reason)

    (burst,) = echoes(WF, CLUTTER, 1)
    burst[side][place] = value
    assert verdict(ClutterRemover(WF)) == verdict(RangeDoppler(WF))


@pytest.mark.parametrize(("frequency", "forgets"), [(WF.carrier_freq + 1, False), (76e9, True)])
def test_a_retune_empties_the_memory(frequency, forgets):
    remover, (first, second) = ClutterRemover(WF, memory=4), echoes(WF, CLUTTER, 2)
    remover(*first)
    remover.retune(frequency)
    assert np.array_equal(remover(*second), ClutterRemover(WF)(*second)) == forgets


EMPTY_WF = Waveform.preset("usrp", subcarriers=128, cp_len=32, guard=12, pilots=4, symbols=64)


@pytest.mark.parametrize("walls", [[], [Target(0), Target(55, 0, -10)]], ids=["cable", "room"])
@pytest.mark.parametrize(
    "settings",
    [
        {"remove_clutter": True},
        {"remove_clutter": True, "window": "rectangular", "range_padding": 2, "keep_phase": True},
        {"cancel_leakage": True},
        {"cancel_leakage": True, "cancel_ghosts": True, "clutter_memory": 3},
    ],
)
def test_clutter_alone_is_an_empty_scene_but_a_gap_in_it_is_found(walls, settings):
    wf, sender = EMPTY_WF, link.Transmitter(EMPTY_WF)
    chain = radar.RadarProcessor(wf, radar.RadarSettings(**settings))
    for time in range(3):
        samples, sent = sender.next_burst()
        heard = channel.Scene(wf, walls).echo(samples)[: wf.burst_len] if walls else samples.copy()
        frame = chain(radar.Cpi(heard, sent, time))
        assert frame.detections == []
        assert 0 < np.median(frame.power) <= frame.power.max() < 1e-12
    heard[9 * wf.symbol_len : 11 * wf.symbol_len] = 0
    with pytest.raises(SpoiledBurst, match="gap"):
        chain(radar.Cpi(heard, sent, 9))


def test_the_separate_steps_find_nothing_in_clutter_alone_and_the_faintest_mover_in_it():
    samples, sent = link.Transmitter(WF).next_burst()
    for movers in [], [Target(12, 200, -115)]:
        heard = channel.Scene(WF, CLUTTER + movers).echo(samples)[: WF.burst_len]
        found = Detector(WF)(RangeDoppler(WF)(ClutterRemover(WF)(heard, sent), sent))
        assert [round(one.velocity_mps, -1) for one in found[:1]] == [200] * len(movers)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
