# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples as NumPy, SciPy, h5py and the standard library save them."""

import struct
import sys
import tracemalloc
import wave
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
from gnuradio.friqir.apps.waveforms import open_radar
from gnuradio.friqir.errors import InputError
from gnuradio.friqir.recording import Recording

from friqir_qa.matlab import save_7_3

SHORTS = np.random.default_rng(1).integers(-3000, 3000, (500, 2)).astype(np.int16)
X = (SHORTS[:, 0] + 1j * SHORTS[:, 1]) / 2**15
SAVERS = {
    "a.npz": lambda path, variables: np.savez(path, **variables),
    "deflated.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v4.mat": lambda path, variables: scipy.io.savemat(path, variables, format="4"),
    "v6.mat": scipy.io.savemat,
    "v7.MAT": lambda path, variables: scipy.io.savemat(path, variables, False, do_compression=True),
    "v73.mat": save_7_3,
}
FORMS = {
    "row": {"x": X[None]},
    "column": {"x": X[:, None].astype(np.complex64), "t": np.arange(500.0)},
    "I and Q columns": {"x": SHORTS},
    "I and Q rows": {"x": SHORTS.T / 2**15},
    "I and Q apart": {"rx_q": X.imag, "rx_i": X.real},
}


def assert_holds(recording, expected):
    assert np.array_equal(recording[:], expected)
    assert np.array_equal(recording[301:407], expected[..., 301:407])


@pytest.mark.parametrize("name", SAVERS)
def test_each_form_in_each_format_gives_the_samples_and_the_scalars_beside(tmp_path, name):
    for index, variables in enumerate(FORMS.values()):
        path = tmp_path / f"{index}{name}"
        SAVERS[name](path, {"Fs": 2e7, **variables, "center_freq": 2.4e9})
        assert_holds(recording := Recording(path), X)
        assert (recording.metadata.sample_rate, recording.metadata.carrier_freq) == (2e7, 2.4e9)


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("is_transposed", [False, True])
def test_a_matrix_holds_channels_along_its_shorter_axis(tmp_path, name, is_transposed):
    channels = np.array([X, -X, 1j * X])
    SAVERS[name](tmp_path / name, {"x": channels.T if is_transposed else channels})
    assert_holds(Recording(tmp_path / name, "all"), channels)
    with pytest.raises(InputError, match="it has 3 channels"):
        Recording(tmp_path / name)


@pytest.mark.parametrize(
    "stored",
    [
        X.astype(">c16"),
        np.asfortranarray(SHORTS),
        SHORTS.view([("re", "i2"), ("im", "i2")]),
        (SHORTS.astype(int) + 2**15).astype(np.uint16),
        np.array([SHORTS]),
    ],
)
def test_a_npy_file_is_known_whatever_its_name(tmp_path, stored):
    np.save(tmp_path / "a.npy", stored)
    assert_holds(Recording((tmp_path / "a.npy").rename(tmp_path / "12:30.cf32")), X)


def test_a_real_vector_is_i_and_q_in_turn_only_if_the_user_says_so(tmp_path):
    np.save(tmp_path / "a.npy", SHORTS.ravel())
    with pytest.raises(InputError, match=r"samples are real.*--datatype"):
        Recording(tmp_path / "a.npy")
    assert_holds(Recording(tmp_path / "a.npy", datatype="ci16_le"), X)


@pytest.mark.parametrize("name", ["v6.mat", "v7.MAT", "v73.mat"])
def test_several_arrays_are_listed_and_chosen_by_name(tmp_path, name):
    path, cell = tmp_path / name, np.array([X[:9], 2 * X], object)
    SAVERS[name](path, {"tx": X, "run": {"rx": -X, "fs": 5e6}, "fs": 1e6, "c": cell, "note": "hi"})
    with pytest.raises(InputError, match=r"c\{2\}.* as .*:NAME.*run.rx is 1 x 500, complex"):
        Recording(path)
    for variable, expected, rate in ("tx", X, 1e6), ("run.rx", -X, 5e6), ("c{2}", 2 * X, 1e6):
        assert_holds(recording := Recording(f"{path}:{variable}"), expected)
        assert (recording.metadata.sample_rate, recording.paths) == (rate, (path,))
    with pytest.raises(InputError, match="name one of"):
        Recording(f"{path}:note")


def test_an_array_of_antennas_keeps_all_when_the_sent_signal_is_another_variable(tmp_path):
    np.savez(path := tmp_path / "a.npz", tx=X, rx=[X, -X])
    assert open_radar(f"{path}:tx", f"{path}:rx", None, None, True, print)[1].channel == (0, 1)


def test_doubles_that_matlab_stores_as_narrow_integers_keep_their_values(tmp_path):
    def element(kind, content):
        return struct.pack(">II", kind, len(content)) + content + bytes(-len(content) % 8)

    header = element(6, struct.pack(">II", 0x806, 0)) + element(5, struct.pack(">ii", 1, 3))
    planes = element(2, bytes([1, 2, 200])) + element(3, struct.pack(">3h", -300, 0, 5))
    packed = zlib.compress(element(14, header + b"\0\1\0\1x\0\0\0" + planes))
    start = b"MATLAB 5.0".ljust(124) + b"\1\0MI" + struct.pack(">II", 15, len(packed))
    (path := tmp_path / "a.mat").write_bytes(start + packed)
    assert (
        Recording(path)[:].tolist() == [1 - 300j, 2, 200 + 5j] == [*scipy.io.loadmat(path)["x"][0]]
    )


@pytest.mark.parametrize("name", ["deflated.npz", "v7.MAT"])
def test_a_compressed_array_is_read_anywhere_in_less_memory_than_its_size(tmp_path, name):
    stored = np.repeat(X, 4000)
    SAVERS[name](tmp_path / name, {"x": stored})
    tracemalloc.start()
    recording = Recording(tmp_path / name)
    for start in 1_900_000, 3990, 1_003_999, 1_003_000:
        assert np.array_equal(recording[start : start + 5000], stored[start : start + 5000])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stored.nbytes / 4


@pytest.mark.parametrize("name", ["deflated.npz", "v7.MAT"])
def test_damage_to_a_compressed_array_shows_on_opening(tmp_path, name):
    SAVERS[name](path := tmp_path / name, {"x": X})
    stored = bytearray(path.read_bytes())
    stored[-400] ^= 1
    path.write_bytes(stored)
    with pytest.raises(InputError, match="damaged"):
        Recording(path)


def test_pickles_text_and_a_missing_h5py_are_explained(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", {"x": X})
    (tmp_path / "b.mat").write_text("# Created by Octave\n")
    (tmp_path / "c.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    monkeypatch.setitem(sys.modules, "h5py", None)
    for name, message in ("a.npy", "never unpickled"), ("b.mat", "Octave"), ("c.mat", "needs h5py"):
        with pytest.raises(InputError, match=message):
            Recording(tmp_path / name)


def test_hdf5_leads_to_no_other_file(tmp_path):
    h5py = pytest.importorskip("h5py")
    X.tofile(tmp_path / "other")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["own"], file["link"] = X, h5py.ExternalLink(str(tmp_path / "a.h5"), "own")
        file.create_dataset("far", X.shape, X.dtype, external=str(tmp_path / "other"))
    assert_holds(Recording(tmp_path / "a.h5"), X)


@pytest.mark.parametrize("stored", [SHORTS, SHORTS.astype("i4") << 16, SHORTS / np.float32(2**15)])
def test_a_wav_file_gives_its_rate_and_no_later_chunk_as_samples(tmp_path, stored):
    scipy.io.wavfile.write(path := tmp_path / "a.WAV", 2_400_000, np.hstack([stored, -stored]))
    path.write_bytes(path.read_bytes() + b"LIST\x20\0\0\0" + bytes(32))
    assert_holds(recording := Recording(path, "all"), np.array([X, -X]))
    assert recording.metadata.sample_rate == 2.4e6


def test_wav_files_of_24_bits_of_a_killed_recorder_and_in_rf64(tmp_path):
    with wave.open(str(path := tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(b"\0" + value.tobytes() for value in SHORTS.ravel()))
    whole = path.read_bytes()
    fmt, data = whole[12:36], whole[44:]
    ds64 = b"ds64" + struct.pack("<IQQQI", 28, 0, len(data), len(X), 0)
    rf64 = b"RF64\xff\xff\xff\xffWAVE" + ds64 + fmt + b"data\xff\xff\xff\xff" + data + bytes(12)
    for stored in whole, whole[:40] + bytes(4) + data, rf64:
        path.write_bytes(stored)
        assert_holds(Recording(path), X)
    scipy.io.wavfile.write(path, 48000, SHORTS[:, 0])
    with pytest.raises(InputError, match="samples are real"):
        Recording(path)


@pytest.mark.parametrize("name", ["a.npy", "a.wav", *list(SAVERS)[:-1]])
def test_damaged_headers_are_read_or_refused_clearly(tmp_path, rng, name):
    path, short = tmp_path / name, X[:8]
    if name in SAVERS:
        SAVERS[name](path, {"x": {"rx": short} if "6" in name else short, "fs": 1e6})
    else:
        np.save(path, short) if name == "a.npy" else scipy.io.wavfile.write(path, 9, SHORTS[:8])
    whole, refused = np.fromfile(path, np.uint8), 0
    for _ in range(60):
        stored = whole[: rng.integers(len(whole) // 2, 3 * len(whole))].copy()
        stored[rng.integers(len(stored), size=2)] = rng.choice([0, 1, 14, 127, 255], 2)
        stored.tofile(path)
        try:
            Recording(path, "all")[:]
        except InputError:
            refused += 1
    assert 0 < refused < 60


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
