# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import scipy.io
from gnuradio.friqir import InputError, Waveform
from gnuradio.friqir.channel import Ensemble, cluster_taps
from gnuradio.friqir.channel.cluster_model import cluster_paths
from scipy import stats

from friqir_qa import reference
from friqir_qa.common import assert_close, small


@pytest.mark.parametrize(
    ("environment", "expected_ns"), [("los", (8.8, 16.7, 21.8)), ("nlos", (10.9, 31.9, 52.9))]
)
def test_delay_spreads_match_an_independent_simulation(rng, environment, expected_ns):
    spreads = []
    for _ in range(6000):
        delays, gains = cluster_paths(environment, rng)
        spreads.append(np.sqrt(np.cov(delays, aweights=np.abs(gains) ** 2, ddof=0)))
    assert np.percentile(spreads, [10, 50, 90]) * 1e9 == pytest.approx(expected_ns, rel=0.06)


@pytest.mark.parametrize(("sample_rate", "count"), [(1e9, 256), (20e6, 6)])
def test_taps_are_the_paths_at_their_nearest_samples(sample_rate, count):
    for seed in range(20):
        delays, gains = cluster_paths("nlos", np.random.default_rng(seed))
        assert np.sum(np.abs(gains) ** 2) == pytest.approx(1)
        expected = np.array([gains[np.rint(delays * sample_rate) == n].sum() for n in range(count)])
        taps = cluster_taps("nlos", np.random.default_rng(seed), sample_rate)
        assert_close(taps, expected / np.linalg.norm(expected))


def test_velocities_are_uniform_within_60_metres_a_second():
    channels = Ensemble(Waveform())
    velocities = [channels[index].velocity for index in range(1000)]
    assert stats.kstest(velocities, stats.uniform(-60, 120).cdf).pvalue > 0.01
    assert Ensemble(Waveform(), "awgn")[3] == (1, 0)


def test_a_channel_depends_on_its_number_and_the_seed_and_mixed_takes_turns():
    def taps(model, index, seed=0):
        return Ensemble(Waveform(), model, seed=seed)[index].taps.tolist()

    assert taps("mixed", 6) == taps("los", 6) != taps("los", 6, seed=1)
    assert taps("mixed", 7) == taps("nlos", 7) != taps("los", 7)


@pytest.mark.parametrize("shape", [(9,), (1, 9), (9, 1), (6, 9), (2, 3, 9)])
@pytest.mark.parametrize("suffix", ["npy", "mat"])
def test_files_give_their_responses_in_order_at_unit_energy(tmp_path, rng, shape, suffix):
    stored, path = 1e-3 * reference.gaussian(rng, *shape), tmp_path / f"h.{suffix}"
    if suffix == "npy":
        np.save(path, stored)
    else:
        scipy.io.savemat(path, {"fs": 1e9, "note": "text", "cir": stored})
    channels, rows = Ensemble(small(), path), stored.reshape(-1, 9)
    for index in range(8):
        row = rows[index % len(rows)]
        assert_close(channels[index].taps, row / np.linalg.norm(row))


def test_a_mat_file_with_several_arrays_needs_a_name(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"a": [1, 0], "b": np.array([0, -128], np.int8)})
    with pytest.raises(InputError, match=r"variables \(a, b\) as .*h.mat:NAME"):
        Ensemble(small(), tmp_path / "h.mat")
    assert Ensemble(small(), f"{tmp_path}/h.mat:b")[0].taps.tolist() == [0, -1]


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (np.array([[1, 0], [0, 0]]), "channel 1 is all zeros"),
        (np.array([1, np.nan]), "NaN"),
        (np.ones((4, 4, 1001)), r"\(4, 4, 1001\) gives 1001 taps.*allows 64"),
        (np.zeros((0, 5)), "must hold numbers|no .npy file"),
        (np.array(["one"]), "must hold numbers"),
        (np.array([print], object), "no .npy file of numbers"),
    ],
)
def test_unusable_arrays_are_refused_with_the_cause(tmp_path, stored, message):
    np.save(tmp_path / "h.npy", stored, allow_pickle=True)
    with pytest.raises(InputError, match=message):
        Ensemble(small(), tmp_path / "h.npy")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("h.npy", b"1, 2, 3", "no .npy file"),
        ("h.mat", b"", "no .mat file"),
        ("h.mat", b"MATLAB 7.3".ljust(124) + b"\0\2IM", "damaged|save it with -v7"),
        ("h.csv", b"1,2", "awgn, los, nlos, mixed, or a .npy or .mat file"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        Ensemble(small(), tmp_path / name)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
