# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's answers and form. Its times are not judged."""

import sys

import gnuradio
import numpy as np
import pytest
from gnuradio.friqir.bench import radar_rows, rows, table
from gnuradio.friqir.bench.timing import Cost, Effort, race
from gnuradio.friqir.radar import RangeDoppler

from friqir_qa.common import ROOT, friqir_json, refusal

QUICK = Effort(1, 0)
# These share their code with a smaller row, and would only add seconds.
LARGE = {"kernel-usrp", "small-pieces", "link-memory", "leakage-first", "leakage-memory"}
LARGE |= {"udp-latency-busy", "udp-latency-usrp", "more-antennas", "antenna-memory"}
WITHOUT_PEER = {"transmitter", "ldpc-early-stop", "ldpc-encoder"}


def test_both_sides_of_each_row_agree():
    names = [name for name in rows.ROWS if name not in LARGE]
    result = friqir_json("bench", "--quick", *names)
    assert [row["name"] for row in result["rows"]] == names
    for row in result["rows"]:
        if row["status"] == "skipped":
            assert "gr-radar" in row["reason"]
        elif "value" in row:
            assert row["check"]
            assert row["unit"] in ("ms", "MiB")
        else:
            assert row["check"]
            assert {"cpu_s", "wall_s", "per_cpu_s", "per_wall_s"} < row["ours"].keys()
            assert (row["peer"] is None) == (row["name"] in WITHOUT_PEER)
    lines = table.markdown(result["machine"], result["rows"]).splitlines()
    assert [line.count("|") for line in lines[: len(names) + 2]] == [7] * (len(names) + 2)


def test_a_wrong_map_is_not_timed(monkeypatch):
    monkeypatch.setattr(radar_rows, "RangeDoppler", lambda wf: RangeDoppler(wf, ("chebwin", 119)))
    row = rows.measure("scipy", QUICK, 0)
    assert (row["status"], "speedup" in row) == ("wrong", False)


def test_a_missing_peer_is_named(monkeypatch):
    monkeypatch.delattr(gnuradio, "radar", raising=False)
    monkeypatch.setitem(sys.modules, "gnuradio.radar", None)
    text = table.markdown(table.machine(), [rows.measure("flowgraph", QUICK, 0)])
    assert "skipped" in text
    assert "apt install gr-radar" in text


def test_contenders_take_turns_and_cost_is_for_one_run():
    turns = []

    def contender(name, seconds):
        return lambda count: turns.append(name) or Cost(2 * seconds * count, seconds * count)

    costs = race(Effort(3, 1), contender("a", 0.01), contender("b", 0.3))
    assert turns[-6:] == list("ababab")
    np.testing.assert_allclose(costs, [(0.02, 0.01), (0.6, 0.3)])


def test_the_manual_has_every_row():
    text = (ROOT / "docs" / "speed.md").read_text()
    assert [name for name in rows.ROWS if f"| `{name}`" not in text] == []


def test_an_unknown_row_is_refused():
    assert "row is 'fast', and must be one of flowgraph" in refusal("bench", "fast")


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
