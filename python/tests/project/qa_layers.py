# SPDX-License-Identifier: GPL-3.0-or-later
import ast

import pytest

from friqir_qa.common import ROOT

PACKAGE = ROOT / "python" / "friqir"
LAYERS = [
    {"waveform"},
    {"channel", "link", "radar"},
    {"display", "recording"},
    {"studies"},
    {"blocks"},
    {"bench", "radio"},
    {"cli"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports_of(folder):
    """The sibling packages, and the outside modules, that a package imports."""
    siblings, outside = set(), set()
    for path in (PACKAGE / folder).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                outside |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                names = [node.module] if node.module else [alias.name for alias in node.names]
                if node.level != 1:
                    (siblings if node.level else outside).update(n.split(".")[0] for n in names)
    return siblings & LEVEL.keys(), outside


def test_every_package_has_its_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == LEVEL.keys()


@pytest.mark.parametrize("folder", sorted(LEVEL))
def test_imports_point_down(folder):
    siblings, outside = imports_of(folder)
    assert [name for name in siblings if LEVEL[name] >= LEVEL[folder]] == []
    assert LEVEL[folder] >= LEVEL["blocks"] or not outside & {"gnuradio", "pmt"}


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
