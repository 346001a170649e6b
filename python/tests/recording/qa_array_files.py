# SPDX-License-Identifier: GPL-3.0-or-later
import tracemalloc

import numpy as np
import pytest
from gnuradio.friqir import InputError, array_files
from gnuradio.friqir.array_files import ArrayFile
from scipy.io import loadmat

from friqir_qa import reference
from friqir_qa.common import disk_that_holds

BINARY = ".npy", ".npz", ".mat"


def loaded(path, name):
    content = loadmat(path) if path.suffix == ".mat" else np.load(path)
    return content if path.suffix == ".npy" else content[name]


@pytest.mark.parametrize("chunk_bytes", [200, 2**23])
@pytest.mark.parametrize("dtype", [np.complex64, np.float32])
@pytest.mark.parametrize("ending", BINARY)
def test_numpy_and_scipy_read_each_save(ending, dtype, chunk_bytes, rng, tmp_path, monkeypatch):
    monkeypatch.setattr(array_files, "_CHUNK_BYTES", chunk_bytes)
    path, values = tmp_path / f"a{ending}", reference.gaussian(rng, 7, 1, 3, 5).astype(np.complex64)
    values = values if dtype is np.complex64 else values.real
    with ArrayFile(path) as file:
        file.notes |= {"range_m": np.arange(5.0), "axes": "a,b"}
        for count, row in enumerate(values, 1):
            file.append(cube=row, time_s=count / 2)
            assert path.exists() == (count > 3)
            if count in (3, 7):
                file.save()
                np.testing.assert_array_equal(loaded(path, "cube"), values[:count], strict=True)
        file.append(cube=row, time_s=9.0)  # which is never saved
    assert [*tmp_path.iterdir()] == [path]
    assert len(loaded(path, "cube")) == 7
    if ending != ".npy":
        for name, expected in (file.notes | {"time_s": np.arange(1, 8) / 2}).items():
            np.testing.assert_array_equal(loaded(path, name).squeeze(), expected)


def test_a_table_is_text_or_columns(tmp_path):
    for name in "t.csv", "t.npy":
        with ArrayFile(tmp_path / name, is_table=True) as file:
            file.extend(a=np.array([0.5, 1]), b=np.array([np.nan, 1e-7]))
            file.save()
    assert (tmp_path / "t.csv").read_text() == "a,b\n0.5,\n1.0,1e-07\n"
    np.testing.assert_array_equal(np.load(tmp_path / "t.npy"), [[0.5, np.nan], [1, 1e-7]])


@pytest.mark.parametrize("lines", [5, 4096])
def test_an_array_as_text_has_a_line_for_each_cell(lines, rng, tmp_path, monkeypatch):
    monkeypatch.setattr(array_files, "_CSV_LINES", lines)
    values = reference.gaussian(rng, 3, 2, 4).astype(np.complex64)
    with ArrayFile(tmp_path / "a.CSV", fallback=".npy") as file:
        file.notes |= {"range_m": 1.5 * np.arange(4), "axes": "time_s,antenna,range_m"}
        file.extend(cube=values, time_s=np.arange(3) / 2)
        file.save()
    table = np.genfromtxt(tmp_path / "a.CSV", np.float32, delimiter=",", names=True)
    assert table.dtype.names == ("time_s", "antenna", "range_m", "cube_real", "cube_imag")
    cells = np.ndenumerate(values)
    assert table.tolist() == [(t / 2, a, 1.5 * r, x.real, x.imag) for (t, a, r), x in cells]


@pytest.mark.parametrize("ending", BINARY)
def test_memory_does_not_follow_the_rows(ending, tmp_path, monkeypatch):
    monkeypatch.setattr(array_files, "_CHUNK_BYTES", 2**18)
    tracemalloc.start()
    with ArrayFile(tmp_path / f"a{ending}") as file:
        for _ in range(100):
            file.append(cube=np.ones((100, 100), np.complex64))
        file.save()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / f"a{ending}").stat().st_size / 4


@pytest.mark.parametrize("ending", BINARY)
def test_a_row_that_fails_spoils_no_other(ending, tmp_path):
    path = tmp_path / f"a{ending}"
    with ArrayFile(path) as file:
        file.append(cube=np.ones(1000))
        with disk_that_holds(12000), pytest.raises(OSError, match=f"cannot write {path}"):
            file.append(cube=np.zeros(1000))
        with pytest.raises(InputError, match="cube has shape"):
            file.append(cube=np.zeros(999))
        file.save()
    np.testing.assert_array_equal(loaded(path, "cube"), np.ones((1, 1000)))


def test_what_cannot_be_written_is_refused_at_once(tmp_path):
    with pytest.raises(InputError, match=r"must be one of \.npy, \.npz, \.mat, \.csv$"):
        ArrayFile(tmp_path / "a.txt")
    with pytest.raises(InputError, match="cannot write"):
        ArrayFile(tmp_path / "nowhere" / "a.npz")
    with pytest.raises(InputError, match=r"cannot hold 300 rows .* only 255"):
        ArrayFile(tmp_path / "a.mat", expected_rows=300).append(cube=np.zeros(2**20))
    assert not [*tmp_path.iterdir()]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
