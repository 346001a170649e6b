# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json

import matplotlib.image
import pytest

from friqir_qa.common import RULES, friqir, friqir_json, refusal

FIGURES = [
    "papr",
    "filters",
    "maps",
    "impulse-responses",
    "ber-imbalance",
    "ber-channel",
    "ber-phase",
]


def test_paper_writes_every_figure_and_measures_each_claim(tmp_path):
    result = friqir_json("paper", "-o", tmp_path, "--channels", 8)
    assert json.loads((tmp_path / "claims.json").read_text()) == result
    assert all(matplotlib.image.imread(tmp_path / f"{name}.png").std() > 0.05 for name in FIGURES)

    values = {claim["id"]: claim["values"] for claim in result["claims"]}
    assert values["papr_over_standard"] == pytest.approx([2.4], abs=0.4)
    assert values["floor_standard"] == pytest.approx([-64], abs=1.5)
    assert (values["ghosts_iqir"], values["ghosts_friqir"]) == ([3, 1], [3, 0])
    assert values["dropped_taps"][0] > 20 * values["dropped_taps"][1]
    assert len((tmp_path / "claims.md").read_text().splitlines()) == len(values) + 2

    rows = list(csv.DictReader((tmp_path / "ber.csv").read_text().splitlines()))
    assert len(rows) == 3 * 4 * 17
    for rule, known in zip(RULES, [8, 16, 16], strict=True):
        sweep = json.loads((tmp_path / "sweeps" / f"{rule}-phase-estimated.json").read_text())
        assert sweep["settings"]["pilots"] == sweep["settings"]["preamble_symbols"] == known
    assert "channels was 8 and is 10000" in refusal("paper", "-o", tmp_path, "--full")


def test_papr_compares_the_rules_unless_one_is_named(tmp_path):
    result = friqir_json("papr", "--count", 2400, "--oversampling", 2, "-o", tmp_path)
    assert [curve["rule"] for curve in result["curves"]] == RULES
    rows = list(csv.DictReader((tmp_path / "papr.csv").read_text().splitlines()))
    assert len(rows) == sum(len(curve["ccdf"]) for curve in result["curves"])
    assert matplotlib.image.imread(tmp_path / "papr.png").std() > 0.05

    table = friqir("papr", "--count", 2400, "--oversampling", 2, "--rule", "iqir").stdout
    levels = result["curves"][1]["papr_db_at"]
    expected = ["iqir", f"{levels['1e-1']:.2f}", f"{levels['1e-2']:.2f}", "-", "-", "-"]
    assert [line.split() for line in table.splitlines()[1:]] == [expected]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["papr", "--oversampling", "0"], "oversampling is 0"),
        (["papr", "--count", "1.5"], "count is 1.5"),
        (["paper"], "-o/--output"),
        (["paper", "-o", "out", "--channels", "-1"], "channels is -1"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, message):
    assert message in refusal(*arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
