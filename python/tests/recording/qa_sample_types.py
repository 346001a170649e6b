# SPDX-License-Identifier: GPL-3.0-or-later
"""The type of raw samples: from the name, from the user, and from the look of the bytes."""

import gzip
import json

import numpy as np
import pytest
from gnuradio.friqir.apps.waveforms import open_radar
from gnuradio.friqir.errors import InputError
from gnuradio.friqir.recording import Recording

NOISE = np.random.default_rng(3).normal(size=4096).view(complex) / np.sqrt(2)
TYPES = {"cf32_le": "<f4", "cf64_le": "<f8", "ci16_le": "<i2", "ci16_be": ">i2"}
TYPES |= {"ci8": "i1", "cu8": "u1"}
HEADERS = b"rate=2000000 gain=30 antenna=RX\n", np.array([1, 2048], "<u4").tobytes(), b"IQ1"


def save(path, samples, datatype):
    parts, dtype = samples.view(float), np.dtype(TYPES[datatype])
    if dtype.kind != "f":
        full = 2 ** (8 * dtype.itemsize - 1)
        parts = np.clip(np.round(parts * full), -full, full - 1) + full * (dtype.kind == "u")
    parts.astype(dtype).tofile(path)
    return path


@pytest.mark.parametrize(
    ("name", "datatype"),
    [
        ("a.fc32.dat", "cf32_le"),
        ("a.sc16.CFILE", "cf32_le"),
        ("gqrx_20240101_120000_100000000_1800000_fc.raw", "cf32_le"),
        ("a.FC64", "cf64_le"),
        ("usrp_sc16_2.bin", "ci16_le"),
        ("a.ci16_be", "ci16_be"),
        ("a.complex16s", "ci8"),
        ("g001_433.92M_250k.cu8", "cu8"),
    ],
)
def test_usual_names_tell_the_type(tmp_path, name, datatype):
    recording = Recording(save(tmp_path / name, NOISE / 8, datatype), say=pytest.fail)
    assert np.abs(recording[:] - NOISE / 8).max() < 0.01


@pytest.mark.parametrize("datatype", TYPES)
def test_another_type_is_named_and_then_overrides_the_name(tmp_path, datatype):
    signal = np.pad(NOISE / 8, (30_000, 0))
    for name in {"cf32_le", "ci16_le", "ci8", "cu8"} - {datatype}:
        path = save(tmp_path / f"a.{name}", signal, datatype)
        with pytest.warns(match=f"read as {name} .* give --datatype {datatype}$"):
            Recording(path)
        assert np.abs(Recording(path, None, datatype, pytest.fail)[:] - signal).max() < 0.01
    with pytest.raises(InputError, match=f"give --datatype {datatype}$"):
        Recording(path.rename(tmp_path / "a.bin"))


@pytest.mark.parametrize("datatype", TYPES)
def test_weak_clipped_and_offset_signals_raise_no_doubt(tmp_path, datatype):
    tone, burst = np.exp(0.04j * np.arange(2048)) + NOISE / 100, NOISE * 0.01 ** (NOISE.real < 1)
    for signal in NOISE, tone, burst, NOISE / 20 + 0.8j:
        for level in 1e-4, 0.005, 0.3, 1, 30:
            Recording(save(tmp_path / "a", level * signal, datatype), 0, datatype, pytest.fail)


def test_a_wrong_type_in_sigmf_is_named_and_a_wrong_datatype_refused(tmp_path):
    save(tmp_path / "a.sigmf-data", NOISE / 8, "ci16_le")
    assert len(Recording(tmp_path / "a.sigmf-data", datatype="ci16_le")) == len(NOISE)
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cf32_le"}}))
    with pytest.warns(match="correct core:datatype to ci16_le"):
        Recording(tmp_path / "a")
    with pytest.raises(InputError, match=r"datatype is 'short'.*ci16_le"):
        Recording(tmp_path / "a", datatype="short")


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        (b"0.25, -0.125\r\n" * 99, "text"),
        (gzip.compress(NOISE.tobytes()), "a compressed file"),
        *((header + NOISE.astype("c8").tobytes(), "samples after a header") for header in HEADERS),
    ],
    ids=["text", "gzip", "words", "counts", "odd"],
)
def test_other_formats_are_named(tmp_path, stored, message):
    (tmp_path / "a.cf32").write_bytes(stored)
    with pytest.warns(match=f"looks like {message}"):
        Recording(tmp_path / "a.cf32")
    if "header" not in message:
        with pytest.raises(InputError, match=f"looks like {message}"):
            Recording((tmp_path / "a.cf32").rename(tmp_path / "a.cf32.other"))


@pytest.mark.parametrize(
    ("name", "datatype"), [("tx.cf32", "cf32_le"), ("tx.cf32", "ci16_le"), ("tx.bin", "ci16_le")]
)
def test_one_datatype_serves_a_pair_unless_the_sent_files_name_fits(tmp_path, name, datatype):
    tx, rx = save(tmp_path / name, NOISE / 8, datatype), save(tmp_path / "rx", NOISE / 8, "ci16_le")
    for one in open_radar(str(tx), str(rx), None, None, False, pytest.fail, datatype="ci16_le"):
        assert np.abs(one[:] - NOISE / 8).max() < 1e-4


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
