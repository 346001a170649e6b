# SPDX-License-Identifier: GPL-3.0-or-later
"""The same channels in each form in which MATLAB's and NumPy's users save them."""

import numpy as np
import pytest
import scipy.io
from gnuradio.friqir.channel.channel_files import load_responses
from gnuradio.friqir.errors import InputError

from friqir_qa import reference
from friqir_qa.matlab import save_7_3


def fading(rng, count, taps):
    return reference.gaussian(rng, count, taps) * np.exp(-3 * np.arange(taps) / taps)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_7_3])
def test_matlabs_forms_give_the_same_channels(tmp_path, rng, save):
    h = fading(rng, 6, 20)
    h[2, 15:] = 0
    forms = [
        {"h": h, "tau": np.arange(20) * 1e-9},
        {"h": h.T},
        {"h": h.T.reshape(20, 2, 3)},
        {"meas": {"h": h, "fs": 1e9}, "note": "text"},
        {"h": np.array([np.trim_zeros(row, "b") for row in h], object)},
        {"h_re": h.real, "h_im": h.imag},
    ]
    for index, variables in enumerate(forms):
        save(path := tmp_path / f"{index}.mat", variables)
        assert np.array_equal(load_responses(str(path), 64), h)


def test_an_array_of_structs_and_a_npz_file(tmp_path, rng):
    h = fading(rng, 3, 9)
    runs = np.array([(row, 5.0) for row in h], [("h", object), ("metres", object)])
    scipy.io.savemat(tmp_path / "a.mat", {"runs": runs})
    np.savez_compressed(tmp_path / "a.npz", first=h, second=-h)
    for name, expected in ("a.mat", h), ("a.mat:runs(2).h", h[1:2]), ("a.npz:second", -h):
        assert np.array_equal(load_responses(f"{tmp_path}/{name}", 64), expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(2, 40), (16, 16), (50, 8), (500, 6)])
def test_the_axis_of_delay_is_found_whatever_the_shape(tmp_path, rng, shape):
    h = fading(rng, *shape) * rng.uniform(0.5, 1, (shape[0], 1))
    for stored in h, h.T:
        np.save(tmp_path / "h.npy", stored)
        assert np.array_equal(load_responses(f"{tmp_path}/h.npy", 64), h)


def test_level_taps_are_rows_unless_the_name_says_columns(tmp_path, rng):
    np.save(path := tmp_path / "h.npy", h := reference.gaussian(rng, 16, 100))
    assert np.array_equal(load_responses(str(path), 128), h)
    assert np.array_equal(load_responses(f"{path}:columns", 128), h.T)
    with pytest.raises(InputError, match="not frequency responses.*add :columns"):
        load_responses(str(path), 64)


def test_frequency_responses_are_not_taken_for_columns(tmp_path, rng):
    np.save(tmp_path / "h.npy", np.fft.fft(fading(rng, 4, 30), 500) * [[8], [4], [2], [1]])
    with pytest.raises(InputError, match="gives 500 taps"):
        load_responses(f"{tmp_path}/h.npy", 64)


def test_a_route_whose_loss_rises_is_in_doubt(tmp_path, rng):
    np.save(path := tmp_path / "h.npy", h := fading(rng, 60, 5) / np.arange(1, 61)[:, None])
    with pytest.warns(match="two axes .* look like delay"):
        load_responses(str(path), 64)
    assert np.array_equal(load_responses(f"{path}:rows", 64), h)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
