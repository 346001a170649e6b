# SPDX-License-Identifier: GPL-3.0-or-later
"""`friqir grc`, with a Companion that only reports what it was given."""

import json
import os
import sys
from pathlib import Path

import pytest

from friqir_qa.common import ROOT, friqir, refusal

REPORTER = """
import json, os, sys
seen = {"python": sys.executable, "arguments": sys.argv[1:], **os.environ}
open("seen.json", "w").write(json.dumps(seen))
sys.exit(3 if "--fail" in sys.argv else 0)
"""


@pytest.fixture
def desktop(tmp_path):
    script = tmp_path / "gnuradio-companion"
    script.write_text(REPORTER)
    script.chmod(0o755)
    kept = {key: os.environ[key] for key in ["PYTHONPATH"] if key in os.environ}
    variables = {"PATH": str(tmp_path), "HOME": str(tmp_path), "DISPLAY": ":none"}
    return {"cwd": tmp_path, "env": kept | variables}


def test_companion_gets_our_python_blocks_and_radio_and_a_copy_of_the_example(desktop, tmp_path):
    mine = tmp_path / "link_loopback.grc"
    mine.write_text("edited")
    friqir("grc", "radar_loopback", "link_loopback", "--", "--log", "debug", **desktop)

    seen, copy = json.loads((tmp_path / "seen.json").read_text()), tmp_path / "radar_loopback.grc"
    assert seen["arguments"] == [str(copy), str(mine), "--log", "debug"]
    assert (seen["python"], seen["GRC_BLOCKS_PATH"]) == (sys.executable, str(ROOT / "grc"))
    assert Path(seen["SOAPY_SDR_PLUGIN_PATH"]).parts[-2:] == ("friqir", "soapy")
    assert copy.read_bytes() == (ROOT / "examples" / copy.name).read_bytes()
    assert mine.read_text() == "edited"


def test_what_goes_wrong_gets_one_line(desktop, tmp_path):
    assert "radar_loopback" in refusal("grc", "link_loopback", "radar", **desktop)
    assert "status 3" in friqir("grc", "--", "--fail", status=1, **desktop).stderr
    del desktop["env"]["DISPLAY"]
    assert "DISPLAY" in friqir("grc", "link_loopback", status=1, **desktop).stderr
    assert not list(tmp_path.glob("*.grc"))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
