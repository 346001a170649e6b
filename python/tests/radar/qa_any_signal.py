# SPDX-License-Identifier: GPL-3.0-or-later
"""Gaps in the band and a receiver's DC make no detection, and hide none."""

import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir import InputError, SpoiledBurst, Waveform
from gnuradio.friqir.blocks._map_stream import _spec_in, map_tags
from gnuradio.friqir.radar import Cpi, MapSpec, RadarProcessor, RadarSettings, floor_db
from gnuradio.friqir.waveform import demodulate, modulate

from friqir_qa import flowgraph, reference
from friqir_qa.common import outside_data, random_burst

WF = Waveform(rule="standard", subcarriers=256, cp_len=64, symbols=48)
M, K = np.ogrid[:48, -128:128]
ECHOES = [(10.3, 3.4, 0), (40.6, -9.2, -20)]  # range and velocity in cells, and dB
ALLOCATIONS = {
    "channels": K % 40 < 32,
    "notch": abs(K - 12) > 8,
    "every other": K % 2 == 1,
    "every third": K % 3 == 0,
    "staggered": (K + M) % 4 == 0,
    "uneven": (K < -5) | (M < 20),
    "sweeping": abs(K + 128 - 5 * M) > 30,
}


def heard(sent, rng, echoes=ECHOES, noise=0.01):
    channel = sum(
        10 ** (level / 20) * np.exp(-2j * np.pi * (row * M / 48 + column * K / 256))
        for column, row, level in echoes
    )
    return sent * channel + noise * reference.gaussian(rng, 48, 256)


def places(frame):
    return [
        (one.range_m / WF.range_resolution, one.velocity_mps / WF.velocity_resolution, one.power_db)
        for one in frame.detections
    ]


def assert_finds(frame, echoes=ECHOES):
    assert len(frame.detections) == len(echoes)
    assert (abs(np.subtract(places(frame), echoes)) < (0.2, 0.2, 1)).all()


def test_a_steady_dc_on_an_empty_subcarrier_and_none_at_all_cost_no_copy(rng):
    for null_dc, dc in (True, 30), (False, 0):
        wf = WF.replace(null_dc=null_dc)
        sent = random_burst(wf, rng)[1]
        cpi, chain = Cpi(modulate(wf, heard(sent, rng)) + dc, sent), RadarProcessor(wf)
        assert chain(cpi, "map").cpi is chain(cpi, "map").cpi is cpi


@pytest.mark.parametrize("null_dc", [False, True])
@pytest.mark.parametrize(
    ("rule", "flag"),
    [
        ("standard", "keep_phase"),
        ("iqir", "remove_ridges"),
        ("friqir", "remove_clutter"),
        ("friqir", "cancel_ghosts"),
        ("standard", "cancel_leakage"),
    ],
)
def test_dc_changes_neither_detections_nor_the_floor(rule, flag, null_dc, rng):
    wf = WF.replace(rule=rule, null_dc=null_dc)
    sent, echoes = random_burst(wf, rng)[1], [(2.2, 0, 0), (10.3, 8.4, -25), (40.6, -9.2, -50)]
    samples = modulate(wf, heard(sent, rng, echoes))
    chain = RadarProcessor(wf, RadarSettings(**{flag: True}, learn_interval=0, false_alarm=1e-9))
    floor = floor_db(chain(Cpi(samples, sent), "map").power)
    for dc in 0.05, 30j, 30 * np.exp(2j * np.linspace(0, 1, wf.burst_len)):
        frame = chain(Cpi(samples + dc, sent), "detect")
        assert len(frame.detections) == 3 - (flag in ("remove_clutter", "cancel_leakage"))
        assert places(frame)[-1][:2] == pytest.approx(echoes[-1][:2], abs=0.5)
        assert floor_db(frame.power) == pytest.approx(floor, abs=0.5)


def test_each_antenna_has_its_own_dc_and_a_pilot_on_subcarrier_0_keeps_its_echo(rng):
    sent = np.where(K == 0, 1, random_burst(WF, rng)[1])
    grids = np.array([heard(sent, rng, [(5.5, 0, 0)], 1e-3) for _ in range(3)])
    with_dc = grids + np.array([0, 400, 2j])[:, None, None] * (K == 0)
    assert abs(RadarProcessor(WF)(Cpi(with_dc, sent), "map").cpi.received - grids).max() < 2e-3


def test_with_no_neighbours_to_go_by_dc_is_read_where_nothing_was_sent_or_left_alone(rng):
    sent = random_burst(WF, rng)[1] * ALLOCATIONS["staggered"]
    grid = heard(sent, rng, noise=1e-3)
    assert (
        abs(RadarProcessor(WF)(Cpi(grid + 400 * (K == 0), sent)).cpi.received - grid).max() < 2e-3
    )
    narrow, steady = Waveform(subcarriers=8, symbols=20, pilots=2), np.ones((20, 8))
    assert (RadarProcessor(narrow)(Cpi(steady, steady)).cpi.received == 1).all()


def test_removing_dc_does_not_fill_a_gap(rng):
    sent = random_burst(WF, rng)[1]
    samples = modulate(WF, heard(sent, rng)) + 30
    samples[20 * WF.symbol_len : 22 * WF.symbol_len] = 0
    with pytest.raises(SpoiledBurst, match="has a gap"):
        RadarProcessor(WF)(Cpi(samples, sent))


def test_only_the_tag_of_a_map_with_gaps_has_the_second_version(rng):
    sent = random_burst(WF, rng)[1]
    for version, grid in (1, sent), (2, sent * ALLOCATIONS["uneven"]):
        spec = MapSpec(WF).for_sent(grid)
        text = pmt.symbol_to_string(map_tags(spec)["map_spec"])
        assert (json.loads(text)["version"], "gaps" in text) == (version, version == 2)
        assert _spec_in(text) == spec
    with pytest.raises(InputError, match="gaps is 'many'"):
        MapSpec(WF, gaps="many")


@pytest.mark.parametrize("remove_ridges", [False, True])
def test_each_echo_gives_one_detection_as_the_gaps_change(remove_ridges, rng):
    chain = RadarProcessor(WF, RadarSettings(remove_ridges=remove_ridges, false_alarm=1e-9))
    for used in True, *ALLOCATIONS.values(), True:
        sent = random_burst(WF, rng)[1] * used
        assert_finds(chain(Cpi(heard(sent, rng), sent), "detect"))


def test_the_error_of_a_split_peak_spans_its_fringes(rng):
    sent = random_burst(WF, rng)[1] * (abs(K) > 60)
    (found,) = RadarProcessor(WF)(Cpi(heard(sent, rng, ECHOES[:1]), sent)).detections
    assert abs(found.range_m - ECHOES[0][0] * WF.range_resolution) < found.range_error_m


def test_ten_measured_channels_show_one_echo_and_a_weak_one_beside_it():
    wf = Waveform(rule="standard", subcarriers=2560, cp_len=0, symbols=3, preamble_symbols=2)
    sent, out = (
        demodulate(wf, np.fromfile(outside_data("amplifier") / name, np.complex64))
        for name in ("in.cf32", "out.cf32")
    )
    second = 0.05 * np.exp(-2j * np.pi * 700 * np.arange(2560) / 2560)
    for grid, cells in (sent, [0]), (out, [0]), (out * (1 + second), [0, 700]):
        found = RadarProcessor(wf)(Cpi(grid, sent)).detections
        assert [one.range_m / wf.range_resolution for one in found] == pytest.approx(cells, abs=1)


@pytest.mark.parametrize("cleans", [False, True])
def test_the_blocks_know_of_gaps_and_dc(cleans, rng):
    sent = (random_burst(WF, rng)[1] * ALLOCATIONS["channels"]).astype(np.complex64)
    received = (heard(sent, rng) + 400 * (K == 0)).astype(np.complex64)
    graph, store, sender = gr.top_block(), blocks.message_debug(), flowgraph.source(sent)
    remove, build = friqir.clutter_remover(WF), friqir.rdm_builder(WF)
    detect = friqir.cfar_detector(WF, false_alarm=1e-9)
    graph.connect(flowgraph.source(received), *[remove] * cleans, build, detect)
    for block in [remove] * cleans + [build]:
        graph.connect(sender, (block, 1))
    graph.msg_connect(detect, "detections", store, "store")
    graph.run()
    found = pmt.to_python(store.get_message(0))["detections"]
    cells = [one["range_m"] / WF.range_resolution for one in found]
    assert cells == pytest.approx([echo[0] for echo in ECHOES], abs=0.2)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
