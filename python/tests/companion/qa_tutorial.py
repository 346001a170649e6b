# SPDX-License-Identifier: GPL-3.0-or-later
"""The first flowgraph's tables name blocks, categories and settings as Companion shows them."""

import re

import pytest

from friqir_qa import companion
from friqir_qa.common import ROOT

PAGE = (ROOT / "docs" / "first-flowgraph.md").read_text()
ROWS = re.findall(r"^\| (FRIQIR [^|]+) \| (\w+) \|([^|]*)\|", PAGE, re.MULTILINE)


def test_all_rows_are_checked():
    assert len(ROWS) == PAGE.count("| FRIQIR ") > 0


@pytest.mark.parametrize(("label", "category", "settings"), ROWS)
def test_a_row_matches_companion(label, category, settings):
    (key,) = (key for key, kind in companion.platform().blocks.items() if kind.label == label)
    block = companion.platform().make_flow_graph().new_block(key)
    assert block.category == ["FRIQIR", category]
    parameters = {parameter.name: parameter for parameter in block.params.values()}
    for name, value in re.findall(r"(\w[^:`]*): `([^`]+)`", settings):
        choices = parameters[name].options.values()
        assert not choices or value in choices


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
