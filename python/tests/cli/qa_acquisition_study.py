# SPDX-License-Identifier: GPL-3.0-or-later
import matplotlib.image
import pytest

from friqir_qa.common import friqir_json, refusal


def test_no_burst_is_lost_at_the_corners_and_finding_them_costs_little(tmp_path):
    size = ["--subcarriers", 256, "--cp-len", 64, "--symbols", 64, "--sample-rate", 1e8]
    work = ["--bursts", 80, "--channels", 48, "--snr", "-2:7:1.5", "-o", tmp_path]
    result = friqir_json("acquisition", *size, *work)
    assert (result["lost"], result["false"]) == (0, 0)
    assert result["points"][0]["lost_known"] == 1
    assert abs(result["cost_db"]["0.5"]) < 0.5
    assert matplotlib.image.imread(tmp_path / "acquisition.png").std() > 0.05


def test_a_preamble_that_cannot_be_found_is_refused():
    size = ["--subcarriers", 16, "--cp-len", 4, "--pilots", 2, "--preamble-symbols", 2]
    assert "too small to be found" in refusal("acquisition", *size)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
