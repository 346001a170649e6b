# SPDX-License-Identifier: GPL-3.0-or-later
import json

import pytest
from gnuradio.friqir import InputError
from gnuradio.friqir.radar import Calibration
from gnuradio.friqir.recording import load_calibration, save_calibration

CALIBRATION = Calibration(5.8e9, 20e6, [0.1 - 0.2j, 1 / 3], [0.01j])
VERSION_1 = """{
  "format": "friqir calibration",
  "version": 1,
  "carrier_freq": 5800000000.0,
  "sample_rate": 20000000.0,
  "receiver": [[0.1, -0.2], [0.3333333333333333, 0.0]],
  "transmitter": [[0.0, 0.01]]
}
"""


def test_what_is_saved_loads_exactly(tmp_path):
    save_calibration(tmp_path / "c.json", CALIBRATION)
    assert load_calibration(tmp_path / "c.json") == CALIBRATION


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_however_an_editor_saved_it(encoding, tmp_path):
    (tmp_path / "c.json").write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    assert load_calibration(tmp_path / "c.json") == CALIBRATION


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": "other"}, "not a calibration"),
        ({"version": 3}, "version is 3, and this release reads 1 and 2"),
        ({"carrier_freq": None}, "carrier_freq is None"),
        ({"receiver": [1, 2]}, "receiver is .* pairs"),
        ({"transmitter": [[float("nan"), 0]]}, "transmitter is nan"),
        ({"receiver": [[0, 0]] * 18}, "at most 17 terms"),
    ],
)
def test_a_wrong_field_is_named(changes, message, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps({**json.loads(VERSION_1), **changes}))
    with pytest.raises(InputError, match=f"c.json: .*{message}"):
        load_calibration(tmp_path / "c.json")


@pytest.mark.parametrize(
    "text", ["", VERSION_1[:80], "[]", "[" * 10**5, " " * 2**21 + VERSION_1], ids=len
)
def test_other_files_are_refused(text, tmp_path):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(InputError, match=r"c\.json: it is not"):
        load_calibration(tmp_path / "c.json")


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
