# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed forms against numerical references, and the study against those."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.friqir import InputError, link
from gnuradio.friqir.radar import RadarSettings, RangeDoppler
from gnuradio.friqir.studies import Workers, bounds, measure_detection

from friqir_qa import reference
from friqir_qa.common import friqir_json, small

WF = small(cp_len=32, symbols=64)
UNEVEN = small(guard=5, null_dc=True, modulation="16qam", symbols=24)


def test_the_bounds_are_those_of_a_numerical_fisher_matrix():
    wf, sent, antennas, wavelengths = UNEVEN, link.Transmitter(UNEVEN).next_grid(), 3, 0.4
    n, m, k = np.ogrid[:antennas, : wf.symbols, -32:32]

    def echo(range_m, velocity, angle_deg, gain, phase):
        delay = 2 * range_m / 299_792_458 * k * wf.sample_rate / wf.subcarriers
        doppler = 2 * velocity / wf.wavelength * m * wf.symbol_time
        turns = n * wavelengths * np.sin(np.radians(angle_deg)) - delay - doppler + phase
        return (gain * sent * np.exp(2j * np.pi * turns)).ravel()

    truth, steps = np.array([1.3, 70, 35, 1, 0.2]), 1e-5 * np.eye(5)
    slopes = np.array([echo(*truth + step) - echo(*truth - step) for step in steps]) / 2e-5
    noise = np.sum(abs(sent) ** 2)  # an SNR of 1
    variances = np.diag(np.linalg.inv(2 / noise * np.real(slopes.conj() @ slopes.T)))
    ours = *bounds.place_bounds(wf, sent, antennas), bounds.angle_bound(antennas, wavelengths, 35)
    np.testing.assert_allclose(ours, variances[:3], 1e-4)


@pytest.mark.parametrize("antennas", [1, 4])
def test_marcums_q_is_what_a_square_law_detector_gives(antennas, rng):
    noise, snr = (
        reference.gaussian(rng, 100_000, antennas),
        bounds.snr_for_detection(0.7, 0.01, antennas),
    )
    threshold = np.quantile(np.sum(abs(noise) ** 2, axis=1), 0.99)
    counted = np.mean(np.sum(abs(noise + snr**0.5) ** 2, axis=1) > threshold)
    assert counted == pytest.approx(0.7, abs=0.015)
    assert bounds.detection_probability([0, snr, 1e10], 0.01, antennas) == pytest.approx(
        [0.01, 0.7, 1]
    )


def test_the_maps_loss_is_what_its_noise_shows(rng):
    sent, build = link.Transmitter(UNEVEN).next_grid(), RangeDoppler(UNEVEN, "hann", 1, 1, False)
    noise = np.mean([build(reference.gaussian(rng, *sent.shape), sent) for _ in range(100)])
    assert bounds.map_loss("hann", sent) == pytest.approx(noise * np.sum(abs(sent) ** 2), 0.03)


def test_pd_follows_the_closed_form():
    results = measure_detection(
        WF, RadarSettings(cfar="cell-averaging"), [17, 18, 19, 20], trials=300
    )
    half = results.losses[0]
    assert results.window_loss_db == pytest.approx(6.6, abs=0.05)
    assert half["low_db"] < half["loss_db"] < half["high_db"] < half["low_db"] + 0.8
    assert 0.2 < half["loss_db"] < 1
    assert results.losses[1]["loss_db"] is None


@pytest.mark.parametrize(
    ("wf", "antennas"), [(WF, 4), (small(subcarriers=128, cp_len=96, tx_antennas=2, symbols=64), 2)]
)
def test_refined_errors_are_near_their_bounds_at_20_db(wf, antennas):
    chosen = RadarSettings(refine=True)
    (point,) = measure_detection(wf, chosen, [20], trials=100, antennas=antennas).points
    assert point["pd"] == 1
    for key in "range_{}_m", "velocity_{}_mps", "angle_{}_deg":
        low, error, high, bound = (point[key.format(it)] for it in ("low", "rmse", "high", "bound"))
        assert 0.8 * bound < error < 1.5 * bound
        assert 0.75 * error < low < error < high < 1.25 * error


class EveryThird:
    """Moves every third burst's detections out of the gate, and the others by 3 cm."""

    count = 0

    def __call__(self, detections):
        self.count += 1
        shift = 0.03 if self.count % 3 else 0.5
        return [(one.range_m + shift, one.velocity_mps) for one in detections[:1]]


def test_a_users_stage_is_measured_alike_on_any_workers():
    study = WF, RadarSettings(stages={"after_detect": EveryThird()}), [70], 100
    results = measure_detection(*study)
    with ThreadPoolExecutor(2) as threads:
        assert measure_detection(*study, starmap=Workers(threads, 2).starmap) == results
    (point,) = results.points
    assert (point["hits"], point["false_alarms"]) == (68, 32)
    assert point["range_rmse_m"] == pytest.approx(0.03, 0.02)
    assert (point["pd_low"], point["pd_high"]) == pytest.approx((0.5792, 0.7698), abs=1e-4)
    assert measure_detection(*study, seed=1).points != results.points


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": 0}, "trials is 0"),
        ({"antennas": 0}, "antennas is 0"),
        ({"snr_db": []}, "the number of SNR points is 0"),
        ({"wf": small(cp_len=2)}, "cp_len is 2"),
        ({"settings": RadarSettings(stages={"after_track": len})}, "after_track has no use"),
        ({"settings": RadarSettings(stages={"detect": len})}, "detect .len. raised TypeError"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        measure_detection(**{"wf": WF, "starmap": None} | arguments)


def test_the_command_gives_the_same_with_a_file_of_the_users(tmp_path):
    (path := tmp_path / "my.py").write_text(
        "def top(cube): return [cube.spec.axes.peak(cube.power)]"
    )
    flags = "--subcarriers 64 --cp-len 32 --symbols 64 --preamble-symbols 8 --pilots 8 --workers 1"
    flags += f" --snr 0,30 --trials 60 --window hann --stage detect={path}:top -o {tmp_path}"
    printed = friqir_json("detection", *flags.split())
    chosen = RadarSettings("hann", stages={"detect": f"{path}:top"})
    assert printed == measure_detection(WF, chosen, [0, 30], 60).as_dict()
    assert printed == json.loads((tmp_path / "detection.json").read_text())
    lost, found = csv.DictReader((tmp_path / "detection.csv").read_text().splitlines())
    assert lost["range_rmse_m"] == ""
    assert float(found["range_rmse_m"]) == pytest.approx(WF.range_resolution / 12**0.5, 0.2)
    assert (tmp_path / "detection.png").stat().st_size


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
