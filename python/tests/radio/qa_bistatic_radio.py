# SPDX-License-Identifier: GPL-3.0-or-later
"""`friqir radio radar --bistatic`, with another virtual radio as its transmitter."""

import json
import subprocess

import modem_rig
import pytest
import radio_rig as rig

from friqir_qa.common import FRIQIR, refusal

pytestmark = rig.needs_virtual_radio


def test_two_b210s_13_ppm_apart_live_and_from_the_recording(tmp_path):
    air = f"model=b210,air={tmp_path}/air,patience=60"
    sender = modem_rig.command(f"{air},seed=1,crystal_ppm=6.5", *modem_rig.MODEM, *modem_rig.SENDS)
    device = f"{rig.VIRTUAL},clock=reader,{air},seed=2,crystal_ppm=-6.5,echoes=240:60:-45"
    flags = ["--antennas", "2", "--remove-clutter", "--false-alarm", "1e-8", "--bursts", "8"]
    flags += ["--carrier-freq", "2.4G", "--rx-gain", "40", "--record", tmp_path / "rx", "--json"]
    line = [*FRIQIR, "radio", "radar", "--bistatic", "--device", device, *modem_rig.MODEM, *flags]
    with modem_rig.running([*sender, "--direction", "tx"]):
        shown = subprocess.check_output([*rig.isolation(), *line], timeout=300)
    live = json.loads(shown)
    assert live["maps"] >= 8
    assert "sent" not in live

    # The recording ends within a burst, or between two.
    again = "sense", "--bistatic", "--rx", tmp_path / "rx", "--sigmf-channel", 1, "--remove-clutter"
    shown = subprocess.run([*FRIQIR, *map(str, again), "--json"], capture_output=True, check=False)
    for found in live, json.loads(shown.stdout)["bursts"][4]:
        assert found["detections"][0]["velocity_mps"] == pytest.approx(60, abs=1)
        assert found["detections"][0]["power_db"] == pytest.approx(-45, abs=2)


@pytest.mark.parametrize(
    ("mode", "flags"), [("radar", ["--tx-gain", 9]), ("rx", []), ("check", [])]
)
def test_what_does_not_go_with_it_is_refused(mode, flags):
    line = refusal("radio", mode, "--bistatic", "--device", rig.VIRTUAL, *flags)
    assert "--bistatic" in line
    assert "has no use" in line


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
