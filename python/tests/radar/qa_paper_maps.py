# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's radar results: Table I and its imbalance, with no noise and no ICI.

The figures are those of an independent simulation in double precision.
"""

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, Waveform
from gnuradio.friqir.channel import PAPER_SCENE, Scene
from gnuradio.friqir.radar import RangeDoppler, floor_db
from gnuradio.friqir.waveform import modulate

from friqir_qa.common import db, random_burst

R, V = 67, 20  # the cells of an object
OBJECT = (R * Waveform().range_resolution, V * Waveform().velocity_resolution)
CROSS_TALK = PAPER_SCENE[0]


def paper_map(targets, remove_ridges=False, **changes):
    """In dB against the peak, and with zero velocity in row 0."""
    wf = Waveform.preset("paper", **changes)
    tx, rx = Imbalance.paper_transmitter(), Imbalance.paper_receiver()
    _, grid = random_burst(wf, np.random.default_rng(1))
    echo = Scene(wf, targets, ici=False).echo(tx.apply(modulate(wf, grid)))[: wf.burst_len]
    power = RangeDoppler(wf, remove_ridges=remove_ridges, delay=rx.delay)(rx.apply(echo), grid)
    return np.fft.ifftshift(db(power / power.max() + 1e-30), axes=0)


def ridge_db(levels):
    """The strongest velocity, well away in range from every object."""
    return np.median(levels[:, 150:450], axis=1).max()


def test_imbalance_raises_the_floor_of_standard_ofdm():
    assert floor_db(10 ** (paper_map(PAPER_SCENE, rule="standard") / 10)) == pytest.approx(
        -64, abs=1
    )


@pytest.mark.parametrize("rule", ["iqir", "friqir"])
def test_the_design_rules_leave_the_floor_clean(rule):
    assert np.median(paper_map(PAPER_SCENE, rule=rule)) < -130


@pytest.mark.parametrize(
    ("changes", "ghosts"),
    [
        (
            {"rule": "friqir", "edge_carriers": "rotating"},
            {(-V, R): -22.7, (V + 128, R): -12.7, (128 - V, R): -10.0},
        ),
        ({"rule": "iqir"}, {(-V, R): -22.7, (V, R + 256): -12.7, (-V, R + 256): -10.0}),
    ],
)
def test_an_object_has_these_three_ghosts_and_no_more(changes, ghosts):
    levels = paper_map([OBJECT], **changes)
    assert levels[V, R] == 0
    assert {cell: levels[cell] for cell in ghosts} == pytest.approx(ghosts, abs=0.15)
    for row, column in (V, R), *ghosts:
        levels[np.arange(row - 5, row + 6), column - 10 : column + 11] = -300
    assert levels.max() < -95


def test_real_edge_carriers_make_ridges():
    assert ridge_db(paper_map([CROSS_TALK])) == pytest.approx(-64, abs=1)


def test_a_moving_objects_ridges_follow_its_ghosts():
    """One subcarrier of 512 under this window is 45 dB down; the strongest ghost is 10 more."""
    assert ridge_db(paper_map([OBJECT])) == pytest.approx(-55, abs=1.5)


@pytest.mark.parametrize("cure", [{"remove_ridges": True}, {"edge_carriers": "rotating"}])
def test_median_removal_or_rotating_edges_take_the_ridges_away(cure):
    levels = paper_map([CROSS_TALK], **cure)
    assert ridge_db(levels[128:129]) < -125
    assert ridge_db(levels) < -118  # at zero velocity, the window's own sidelobes remain


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
