# SPDX-License-Identifier: GPL-3.0-or-later
import re

import matplotlib.image
import numpy as np
import pytest

from friqir_qa.common import ROOT, friqir, friqir_json, refusal


def places(run, status):
    tracks = (track for track in run["tracks"] if track["status"] == status)
    return np.array(sorted((track["range_m"], track["velocity_mps"]) for track in tracks))


def test_the_demo_receives_its_message_and_its_tracker_tells_the_rules_apart(tmp_path):
    message = "Grüße" * 14_000  # nearly the longest
    seen = friqir_json("demo", "--message", message, "--seed", "5", cwd=tmp_path)
    runs = seen["runs"]
    assert [run["received"] == message for run in runs.values()] == [True] * 4
    assert runs["standard"]["dynamic_range_db"] == pytest.approx(64, abs=1.5)
    assert runs["friqir"]["dynamic_range_db"] > 80

    truth = np.array([(0.1, 0), (10 + 50 * 0.075, 50), (20 - 20 * 0.075, -20)])
    assert np.array([[*it.values()] for it in seen["scene"]]) == pytest.approx(truth)
    for name in "standard", "friqir", "cancelled":
        assert np.all(abs(places(runs[name], "confirmed") - truth) < (0.1, 2))
    with_twins = np.r_[truth, truth + np.array([76.75 / 2, 0])]
    assert np.all(abs(places(runs["iqir"], "confirmed") - with_twins) < (0.1, 2))
    assert len(places(runs["friqir"], "ghost")) == 7  # three each, and one of the cross-talk
    assert len(places(runs["cancelled"], "ghost")) == 0
    height, width, _ = matplotlib.image.imread(tmp_path / "friqir-demo.png").shape
    assert width > 2 * height


def test_it_prints_what_the_readme_shows(tmp_path):
    shown = (ROOT / "README.md").read_text().split("```text\n")[1].split("```")[0]
    printed = friqir("demo", cwd=tmp_path).stdout
    (found,) = (part for part in printed.split("\n\n") if part.startswith("FRIQIR,"))
    number = re.compile(r" *[-+]?\d+\.?\d*")
    assert number.sub("#", found) == number.sub("#", shown.rstrip())
    for ours, theirs in zip(number.findall(found), number.findall(shown), strict=True):
        assert float(ours) == pytest.approx(float(theirs), abs=0.11 if "." in ours else 1)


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
