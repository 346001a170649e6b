# SPDX-License-Identifier: GPL-3.0-or-later
"""Short runs of the long checks in this folder."""

import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio.friqir import _kernels, radio
from outputs import PRIVATELY


def check(script, *arguments):
    """In a process of its own, so that a crash or a hang is one failed test."""
    command = [sys.executable, Path(__file__).with_name(script), *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, f"{done.stdout[-1000:]}\n{done.stderr[-6000:]}"


@pytest.mark.parametrize("radar", [[], ["--clean"]])
def test_damage_costs_only_the_bursts_that_it_touches(radar):
    check("soak.py", "--bursts", "120", *radar)


def test_every_block_survives_restarts():
    check("restarts.py", "--cycles", "4")


def test_a_script_may_end_in_any_way_while_its_flowgraph_runs():
    check("endings.py", "--runs", "1")


def test_no_argument_crashes_a_kernel():
    check("abuse.py", "--paths", _kernels.simd_paths()[-1])


@pytest.mark.skipif(
    subprocess.run(["env", *PRIVATELY, "true"], capture_output=True, check=False).returncode != 0,
    reason="a private mount namespace is not permitted here",
)
def test_a_full_disk_and_ctrl_c_leave_whole_files():
    check("outputs.py", "--rounds", "1", "rx", *["radio-link"] * radio.enable_virtual_radio())


def test_parsers_take_good_input_and_survive_bad():
    check("seeded_fuzz.py", "--inputs", "100")


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
