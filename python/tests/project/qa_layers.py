# SPDX-License-Identifier: GPL-3.0-or-later
import ast
import re
from importlib.util import resolve_name

import pytest

from friqir_qa.common import ROOT

PACKAGE = ROOT / "python" / "friqir"
LAYERS = [
    {"stored_arrays", "waveform"},
    {"channel", "link", "radar"},
    {"bistatic", "display", "mac", "recording"},
    {"studies"},
    {"blocks"},
    {"bench", "radio"},
    {"apps"},
    {"cli"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
# The lowest layer that may import each of these. Modules at the package's top are below all.
LOWEST = {"gnuradio": "blocks", "pmt": "blocks", "_runtime": "blocks", "argparse": "cli"}
# The folders that may include such headers.
INCLUDERS = {
    r"gnuradio/(?!friqir/)|pmt/": ("lib/runtime/",),
    r"pybind11/|Python\.h": ("lib/runtime/", "python/friqir/bindings/"),
}


def imports_of(path, source):
    """The layers, our other modules and the outside packages that a module imports."""
    package = ".".join(["gnuradio.friqir", *path.split("/")[2:-1]])
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{origin}.{alias.name}" for alias in node.names]
    return {name.removeprefix("gnuradio.friqir.").split(".")[0] for name in names}


def breaches(path, source):
    """What a source file takes from above its layer or beside it."""
    if path.endswith((".cc", ".h")):
        headers = re.findall(r'^\s*#\s*include\s*[<"](.*?)[>"]', source, re.MULTILINE)
        barred = [kind for kind, folders in INCLUDERS.items() if not path.startswith(folders)]
        return {header for header in headers if any(re.match(kind, header) for kind in barred)}
    layer = path.split("/")[2]
    level = LEVEL.get(layer, -1)
    barred = {name for name, lowest in LOWEST.items() if level < LEVEL[lowest]}
    if layer != "__init__.py":  # which names the layers for type checkers
        barred |= {name for name in LEVEL if name != layer and LEVEL[name] >= level}
    found = imports_of(path, source) & barred
    calls = [node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    prints = any(isinstance(called, ast.Name) and called.id == "print" for called in calls)
    return found | ({"print"} if prints and layer != "cli" else set())


def test_every_package_has_its_layer():
    assert {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.glob("*/**/*.py")} == {*LEVEL}


@pytest.mark.parametrize("folder", ["include", "lib", "python/friqir"])
def test_imports_and_includes_point_down(folder):
    sources = {
        str(path.relative_to(ROOT)): path.read_text()
        for path in (ROOT / folder).rglob("*")
        if path.suffix in (".py", ".cc", ".h")
    }
    assert sources
    assert {path: found for path, text in sources.items() if (found := breaches(path, text))} == {}


@pytest.mark.parametrize(
    ("path", "source", "expected"),
    [
        ("python/friqir/link/joint/a.py", "from ...radar import Tracker", {"radar"}),
        ("python/friqir/link/joint/a.py", "from ..radar import sibling_of_joint", set()),
        ("python/friqir/link/joint/a.py", "from ... import blocks, waveform", {"blocks"}),
        ("python/friqir/blocks/runtime/a.py", "def f(): from ...apps.b import c", {"apps"}),
        ("python/friqir/blocks/runtime/a.py", "import pmt; from ... import _runtime", set()),
        ("python/friqir/radar/a.py", "from .. import _runtime", {"_runtime"}),
        ("python/friqir/radar/a.py", "import gnuradio.gr", {"gnuradio"}),
        ("python/friqir/apps/a.py", "from gnuradio.friqir.cli import main", {"cli"}),
        ("python/friqir/apps/a.py", "import argparse; print()", {"argparse", "print"}),
        ("python/friqir/files.py", "from .waveform import Waveform", {"waveform"}),
        ("lib/ofdm/a.cc", "#include <gnuradio/block.h>", {"gnuradio/block.h"}),
        ("lib/ofdm/a.cc", "#include <gnuradio/friqir/types.h>", set()),
        ("include/gnuradio/friqir/a.h", '#include "pybind11/stl.h"', {"pybind11/stl.h"}),
        ("python/friqir/bindings/a.cc", "#include <pmt/pmt.h>", {"pmt/pmt.h"}),
        ("lib/runtime/a.cc", "#include <pmt/pmt.h>\n#include <pybind11/stl.h>", set()),
    ],
)
def test_a_breach_is_seen(path, source, expected):
    assert breaches(path, source) == expected


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
