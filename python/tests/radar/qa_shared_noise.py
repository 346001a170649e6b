# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's false alarms, in noise that its antennas share and in noise that they do not."""

import numpy as np
import pytest
from gnuradio.friqir import link
from gnuradio.friqir.radar import Cpi, Detector, RadarProcessor, RadarSettings
from gnuradio.friqir.radar.threshold import METHODS

from friqir_qa import reference
from friqir_qa.common import small

WF, RATE, MAPS = small(subcarriers=256, symbols=256, rule="standard"), 1e-3, 6
SENT = link.Transmitter(WF).next_grid()
ASKED = RATE * MAPS * SENT.size


def frames(received, method=METHODS[0]):
    chain = RadarProcessor(WF, RadarSettings(cfar=method, false_alarm=RATE))
    return [chain(Cpi(received(), SENT), until="detect") for _ in range(MAPS)]


def count(found):
    return sum(len(frame.detections) for frame in found)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("antennas", [2, 8])
def test_noise_of_their_own_gives_the_false_alarms_that_were_asked_for(method, antennas, rng):
    found = frames(lambda: reference.gaussian(rng, antennas, *SENT.shape), method)
    assert count(found) == pytest.approx(ASKED, 0.2)
    assert len(Detector(WF, method, RATE)(found[0].power)) < ASKED / MAPS / 5


@pytest.mark.parametrize("shared", [0.3, 1, 30])
@pytest.mark.parametrize("antennas", [2, 8])
def test_a_shared_floor_gives_no_more(shared, antennas, rng):
    phases = np.exp(1j * np.arange(antennas))[:, None, None]

    def received():
        floor = shared * phases * reference.gaussian(rng, *SENT.shape)
        return floor + reference.gaussian(rng, antennas, *SENT.shape)

    assert count(frames(received)) < 1.25 * ASKED


def test_a_ridge_of_phase_noise_gives_no_more_than_on_one_antennas_threshold(rng):
    def received():
        wobble = 0.15 * reference.gaussian(rng, WF.symbols, 1)
        delayed = np.exp(-2j * np.pi * 20 * np.arange(-128, 128) / 256)
        return SENT * delayed * wobble + reference.gaussian(rng, 8, *SENT.shape)

    def on_the_ridge(detections):
        return sum(abs(one.range_m / WF.range_resolution - 20) < 1 for one in detections)

    found = frames(received)
    strict, loose = (
        sum(on_the_ridge(Detector(WF, false_alarm=RATE, antennas=n)(it.power)) for it in found)
        for n in (1, 8)
    )
    assert loose > 2 * strict + 20
    assert sum(on_the_ridge(frame.detections) for frame in found) < strict + (loose - strict) / 5


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
