# SPDX-License-Identifier: GPL-3.0-or-later
import matplotlib.image
import pytest

from friqir_qa.common import ROOT, friqir, friqir_json, refusal


def test_the_demo_receives_its_message_and_tells_the_three_rules_apart(tmp_path):
    rules = friqir_json("demo", "--message", "Grüße", cwd=tmp_path)["rules"]
    for seen in rules.values():
        assert seen["received"] == "Grüße"
        assert [round(peak["range_m"]) for peak in seen["objects"]] == [0, 10, 20]
    assert rules["standard"]["dynamic_range_db"] == pytest.approx(64, abs=1.5)
    assert {round(ghost["range_m"]) for ghost in rules["friqir"]["ghosts"]} == {0, 10, 20}
    assert max(ghost["range_m"] for ghost in rules["iqir"]["ghosts"]) > 38
    height, width, _ = matplotlib.image.imread(tmp_path / "friqir-demo.png").shape
    assert width > 2 * height


def test_it_prints_what_the_readme_shows(tmp_path):
    shown = (ROOT / "README.md").read_text().split("```text\n")[1].split("```")[0]
    printed = friqir("demo", cwd=tmp_path).stdout
    steady = [line.removesuffix("...") for line in shown.splitlines() if "floor " not in line]
    assert len(steady) > 3
    assert [line for line in steady if line not in printed] == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo", "-o", "nowhere/maps.png"], "cannot write nowhere/maps.png"),
        (["demo", "-o", "maps.doc"], "png, pdf"),
        (["demo", "--seed", "-1"], "seed is -1"),
        (["demo", "--loud"], "unrecognized arguments: --loud"),
        (["dance"], "invalid choice"),
    ],
)
def test_bad_input_gets_one_line(tmp_path, arguments, message):
    assert message in refusal(*arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
