# SPDX-License-Identifier: GPL-3.0-or-later
"""A second Ctrl-C or SIGTERM, at each stage of a command's end."""

import subprocess

import pytest

from friqir_qa.common import FRIQIR

SCRIPT = """
import atexit, signal
from gnuradio.friqir.cli import _command, main, tx
_command._TIME_TO_END = {patience}
def again(stage):
    for ending in signal.SIGINT, signal.SIGTERM:
        signal.raise_signal(ending)
    print(stage, end=" ", flush=True, file=report)
def run(arguments):
    if {is_radio}:
        _command.ENDINGS.only_note()
    try:
        signal.raise_signal(signal.SIGINT)
    finally:
        again("tidied")
    return _command.Report({{}}, "")
report = open("stages", "w")
atexit.register(again, "exited")
tx.run = run
status = main(["tx", "-o", "out"])
again("returned")
exit(status)
"""


def ended(folder, **settings):
    line = [FRIQIR[0], "-c", SCRIPT.format(**settings)]
    done = subprocess.run(line, capture_output=True, text=True, cwd=folder)
    return done.returncode, done.stderr, (folder / "stages").read_text().split()


@pytest.mark.parametrize(
    ("is_radio", "status", "said"), [(False, 130, "friqir: interrupted\n"), (True, 0, "")]
)
def test_it_breaks_into_nothing(is_radio, status, said, tmp_path):
    stages = ["tidied", "returned", "exited"]
    assert ended(tmp_path, patience=600, is_radio=is_radio) == (status, said, stages)


def test_it_ends_a_radio_that_is_stuck(tmp_path):
    assert ended(tmp_path, patience=0, is_radio=True) == (130, "friqir: interrupted\n", [])


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
