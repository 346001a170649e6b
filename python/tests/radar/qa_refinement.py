# SPDX-License-Identifier: GPL-3.0-or-later
"""The fit without a window, and the threshold for several antennas, on echoes made in NumPy."""

import numpy as np
import pytest
from gnuradio.friqir import link
from gnuradio.friqir.radar import Cpi, RadarProcessor, RadarSettings

from friqir_qa import reference
from friqir_qa.common import assert_close, small

WF = small(subcarriers=128, cp_len=96, symbols=64)


def heard(wf, echoes, rng, noise_db):
    """`echoes` are a range and a velocity in cells, and the gain on each antenna."""
    sent = link.Transmitter(wf).next_grid()
    m, k = np.ogrid[: wf.symbols, -wf.subcarriers // 2 : wf.subcarriers // 2]
    channel = sum(
        np.multiply.outer(gains, np.exp(-2j * np.pi * (r * k / k.size + v * m / m.size)))
        for r, v, gains in echoes
    )
    scale = np.linalg.norm(sent) * 10 ** (noise_db / 20)
    return Cpi(sent * channel + scale * reference.gaussian(rng, *channel.shape), sent)


def in_cells(wf, detections, endings=("_m", "_mps")):
    places = [
        (vars(it)["range" + endings[0]], vars(it)["velocity" + endings[1]]) for it in detections
    ]
    return np.array(places) / (wf.range_resolution, wf.velocity_resolution)


def chain_of(wf, **settings):
    return RadarProcessor(wf, RadarSettings(false_alarm=1e-8, **settings))


@pytest.mark.parametrize("wf", [WF, WF.replace(guard=12, null_dc=True, modulation="16qam")])
def test_places_and_gains_are_found_at_the_maps_edges_too(wf, rng):
    echoes = [(0.2, 0, [1, 1j]), (40.5, -31.6, [0.1, -0.2]), (47.3, -31.1, [0.01j, 0.02])]
    frame = chain_of(wf, refine=True, delay=0)(heard(wf, echoes, rng, -100), until="refine")
    np.testing.assert_allclose(in_cells(wf, frame.detections), [e[:2] for e in echoes], atol=1e-3)
    for detection, (_, _, gains) in zip(frame.detections, echoes, strict=True):
        assert_close(frame.gains[detection], gains, 3e-3)


def test_a_weak_echo_beside_a_strong_one_reaches_its_bound_and_knows_it(rng):
    errors, stated, chains = [], [], [chain_of(WF), chain_of(WF, refine=True)]
    for _ in range(60):
        weak = np.array([20, 0]) + rng.random(2)
        cpi = heard(WF, [(0.4, 0, [1000]), (*weak, [1])], rng, -26)
        found = [chain(cpi, until="refine").detections[1] for chain in chains]
        errors.append(in_cells(WF, found) - weak)
        stated.append(in_cells(WF, found[1:], ("_error_m", "_error_mps")))
    bound = np.sqrt(6 / 10**2.6) / (2 * np.pi)
    windowed, refined = np.sqrt(np.mean(np.square(errors), axis=(0, 2))) / bound
    assert 0.8 < refined < 1.25 < 3.5 < windowed
    assert np.mean(stated) == pytest.approx(bound, 0.1)


def test_a_detection_under_sidelobes_that_no_point_explains_stays_as_it_is(rng):
    spread = [(r, 0, [300 * np.exp(7j * r)]) for r in (3, 3.6, 4.3, 5.1)]
    cpi = heard(WF, [*spread, (20.3, 0.2, [1])], rng, -30)
    plain, refined = (chain_of(WF, refine=it)(cpi).detections[-1] for it in (False, True))
    assert plain.range_m == pytest.approx(20.3 * WF.range_resolution, 0.01)
    assert refined == plain


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
