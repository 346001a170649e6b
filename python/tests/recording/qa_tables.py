# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import io
from contextlib import suppress

import numpy as np
import pytest
from gnuradio.friqir import radar
from gnuradio.friqir.files import csv_bytes
from gnuradio.friqir.recording.radar_table import TableFile, table_header, table_rows
from scipy.io import loadmat

TRACKS = [vars(radar.Track(7, 0.1, -2.5, status, -20.0)) for status in ("ghost", "confirmed")]


def column(path, name):
    if path.suffix == ".mat":
        return np.atleast_1d(loadmat(path, squeeze_me=True)[name]).tolist()
    return np.load(path)[name].tolist()


@pytest.mark.parametrize("ending", [".npy", ".npz", ".mat"])
def test_a_table_takes_the_format_of_its_name_and_grows_by_whole_runs(ending, tmp_path):
    table = TableFile(path := tmp_path / f"t{ending}")
    with table.opened() as file:
        file.write(table_header("tracks"))
    assert column(path, "range_m") == column(path, "status") == []
    with table.opened(adding=True) as file:
        file.write(table_rows(0, 0.0, TRACKS))
    with suppress(KeyboardInterrupt), table.opened(adding=True) as file:
        file.write(table_rows(1, 0.0, TRACKS))
        raise KeyboardInterrupt
    with table.opened(adding=True) as file:
        file.write(table_rows(2**63, 0.25, TRACKS[:1]))
    assert column(path, "burst") == [0, 0, 2**63]
    assert column(path, "status") == ["ghost", "confirmed", "ghost"]
    assert (column(path, "range_m"), column(path, "time_s")) == ([0.1] * 3, [0, 0, 0.25])
    assert [*tmp_path.iterdir()] == [path]


def test_a_table_of_any_other_name_is_text(tmp_path):
    with TableFile(tmp_path / "t.txt").opened() as file:
        file.write(table_header("objects"))
    assert (tmp_path / "t.txt").read_text().startswith("burst,time_s,id,")


def test_text_is_no_formula_and_numbers_stay_numbers():
    formulas, plain = ["=1+1", "+a", "-2+3", "@b", "\t=c", "-"], ["a=b", "-1.5e-07", 'x,"y"', ""]
    text = csv_bytes([[*formulas, *plain, -3.0, "a\r=d"]]).decode()
    (row,) = csv.reader(io.StringIO(text, newline=""))
    assert row == [*(f"'{one}" for one in formulas), *plain, "-3.0", "a\n=d"]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
