# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped flowgraphs, through the real UHD and Soapy blocks, on the virtual radio."""

import shutil
import sys

import pytest
import radio_rig as rig
from gnuradio import friqir

from friqir_qa import companion

pytestmark = rig.needs_virtual_radio

PATHS = [*companion.EXAMPLES.glob("usrp_*.grc"), *companion.EXAMPLES.glob("soapy_*.grc")]
IMPAIRED = "clock=reader,tx_image_db=-25,rx_image_db=-25,noise_db=-50"


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    companion.run([sys.executable, shutil.which("grcc"), "-o", home, *PATHS], home)
    return home


@pytest.fixture
def payload(rng):
    return rng.bytes(3 * friqir.link.BurstFormat(rig.WF).capacity)


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_defaults_reach_only_the_virtual_radio_and_loopback(path):
    flowgraph = companion.platform().make_flow_graph(str(path))
    flowgraph.rewrite()
    flowgraph.validate()
    radios = 0
    for block in flowgraph.blocks:
        value = {key: parameter.get_evaluated() for key, parameter in block.params.items()}
        if block.key.startswith(("uhd_", "soapy_")):
            assert value.get("driver") == "friqir" or value["dev_addr"].startswith(rig.VIRTUAL)
            radios += 1
    assert radios
    socket = flowgraph.get_block("socket").params
    assert (socket["type"].value, socket["host"].value) == ("UDP_SERVER", "127.0.0.1")


def test_usrp_radar(home, payload):
    faults = "overflows=3:5000,late=6:3000/8:1e6"
    device = f"{rig.VIRTUAL},{IMPAIRED},delay=165,echoes=90:21:-30,{faults}"
    seen = rig.call(rig.radar, home / "usrp_radar.py", device, 11, payload, home=home)
    assert seen["packet"] == payload
    assert (seen["delay"], seen["overflows"], seen["spoiled"]) == (165, 1, 3)
    assert seen["late"] >= 1
    assert [number for number, power in enumerate(seen["maps"]) if not power.any()] == [3, 6, 8]
    assert any(track.range_m == pytest.approx(90, abs=4) for track in seen["tracks"])

    axes = friqir.radar.MapAxes(rig.WF)
    for power in filter(lambda power: power.any(), seen["maps"]):
        crosstalk, ghost, echo = sorted(
            axes.peaks(power, above_db=-35), key=lambda peak: (peak.range_m, -peak.power_db)
        )
        assert abs(ghost.velocity_mps) == pytest.approx(rig.WF.max_velocity)  # of the cross-talk
        assert (crosstalk.range_m, crosstalk.velocity_mps) == (0, 0)
        assert echo.range_m == pytest.approx(90, abs=rig.WF.range_resolution / 2)
        assert echo.velocity_mps == pytest.approx(21, abs=rig.WF.velocity_resolution / 2)
        assert echo.power_db == pytest.approx(-30, abs=1)


def test_usrp_transmitter(home, payload):
    """With the receiver example on the same radio, 20 kHz away."""
    scripts = home / "usrp_transmitter.py", home / "usrp_receiver.py"
    device = f"{rig.VIRTUAL},{IMPAIRED},rx_detune=20e3,echoes=30:0:-20"
    assert rig.call(rig.link, scripts, device, payload, home=home) == payload


def test_usrp_receiver(home, payload):
    """From a file that the radio plays over and over."""
    sender = friqir.link.Transmitter(rig.WF)
    sender.queue.push(payload)
    with (home / "played.cf32").open("wb") as file:
        while sender.queue:
            file.write(sender.next_burst()[0].tobytes() + bytes(8 * 777))
    device = f"{rig.VIRTUAL},{IMPAIRED},play=played.cf32"
    assert rig.call(rig.link, [home / "usrp_receiver.py"], device, b".", home=home) == payload


def test_soapy_link(home, payload):
    assert rig.call(rig.link, [home / "soapy_link.py"], IMPAIRED, payload, home=home) == payload


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
