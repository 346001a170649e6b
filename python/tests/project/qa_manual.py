# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's examples run, and its tables match the code."""

import re
import shlex
import shutil
from importlib import import_module

import pytest
from gnuradio.friqir import _BLOCKS, Waveform

from friqir_qa.common import ROOT, friqir

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("code", [code for page in PAGES for code in examples(page, "python")])
def test_python_examples_hold(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "assert " in code
    exec(code, {})


def test_command_examples_run_in_order(tmp_path):
    shutil.copy(ROOT / "README.md", tmp_path)
    for page in "commands.md", "ghosts.md", "studies.md":
        for command in (
            "".join(examples(ROOT / "docs" / page, "sh")).replace("\\\n", "").splitlines()
        ):
            friqir(*shlex.split(command)[1:], cwd=tmp_path)
    assert {"maps.npy", "map.png", "iqir", "papr"} < {path.name for path in tmp_path.iterdir()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_table_of_fields_has_the_presets_values():
    text = (ROOT / "docs" / "waveform.md").read_text()
    for column, preset in enumerate(["paper", "usrp", "modem"]):
        for name, value in Waveform.preset(preset).as_dict().items():
            shown = re.search(rf"\| `{name}` \| (\S+) \| (\S+) \| (\S+) \|", text)[column + 1]
            assert shown == f"`{value}`" or float(shown) == value


@pytest.mark.parametrize(
    "layer",
    ["waveform", "channel", "link", "mac", "radar", "bistatic", "recording", "studies", "radio"],
)
def test_every_public_name_is_in_the_reference(layer):
    section = (
        (ROOT / "docs" / "api.md").read_text().split(f"## `friqir.{layer}`")[1].split("\n## ")[0]
    )
    names = import_module(f"gnuradio.friqir.{layer}").__all__
    assert [name for name in names if not re.search(rf"`{name}[`(]", section)] == []


def test_every_block_is_described():
    text = "".join(page.read_text() for page in PAGES)
    assert [name for name in _BLOCKS if f"| `{name}(" not in text] == []


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
