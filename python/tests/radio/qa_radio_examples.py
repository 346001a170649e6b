# SPDX-License-Identifier: GPL-3.0-or-later
"""The shipped flowgraphs, through the real UHD and Soapy blocks, on the virtual radio."""

import os
import re
import shutil
import sys

import instrument_rig
import modem_rig
import numpy as np
import pytest
import radio_rig as rig
from gnuradio import friqir

from friqir_qa import companion
from friqir_qa.common import db, friqir_json

pytestmark = rig.needs_virtual_radio

PATHS = [*companion.EXAMPLES.glob("usrp_*.grc"), *companion.EXAMPLES.glob("soapy_*.grc")]
B210 = "clock=reader,model=b210"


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


def operate(function, device, *arguments, home):
    """One of `instrument_rig`'s functions, on the radar example."""
    wrapper = [*rig.isolation(), "env", f"PYTHONPATH={os.pathsep.join(sys.path)}"]
    script, device = home / "usrp_radar.py", f"{rig.VIRTUAL},{B210},{device}"
    return companion.call(function, script, device, *arguments, home=home, wrapper=wrapper)


def test_the_radar_has_no_code_of_its_own():
    flowgraph = companion.platform().make_flow_graph(str(companion.EXAMPLES / "usrp_radar.grc"))
    assert not {block.key for block in flowgraph.blocks} & {"snippet", "epy_block", "epy_module"}


def test_usrp_radar(home, payload):
    faults = "overflows=3:5000,late=5:3000,underflows=7:3000,slips=9:100"
    device = f"delay=165.3,echoes=40:21:-50,{faults}"
    seen = operate(instrument_rig.with_faults, device, payload, home=home)
    assert seen["packet"] == payload
    counters = {name: float(n) for name, n in re.findall(r"(\w+) ([\d.]+)", seen["counters"])}
    assert counters.items() >= {"overflows": 1, "slips": 1, "spoiled": 4}.items()
    assert min(counters[name] for name in ("late", "underflows", "bursts", "decoded")) >= 1
    assert counters["delay"] == pytest.approx(165.3, abs=0.05)
    sent = friqir.link.Transmitter(rig.WF).next_burst()[0]
    level = db(np.mean(abs(sent) ** 2)) - 10  # the cross-talk's gain
    assert float(seen["level"].split()[0]) == pytest.approx(level, abs=0.5)
    assert (seen["clipping"], seen["scrolls"]) == ("none", False)

    echo = seen["detections"][0]  # so the cross-talk has been cancelled
    assert echo.velocity_mps == pytest.approx(21, abs=rig.WF.velocity_resolution / 4)
    assert echo.power_db == pytest.approx(-50, abs=1)
    assert any(abs(track.velocity_mps - 21) < 1 for track in seen["tracks"])


def test_the_radars_switches_and_gain_act_while_it_runs(home):
    presses = "Cancel leakage", "Cancel ghosts", "Remove clutter"
    maps, shown = operate(instrument_rig.switched, "echoes=40:21:-40", presses, home=home)
    at_rest, its_ghost, mover = (
        db(np.array([power[row].max() for power in maps])) for row in (64, 0, 64 + 6)
    )
    assert at_rest[1:3] == pytest.approx([-10, -10], abs=0.5)
    assert max(at_rest[0], at_rest[3]) < -50
    assert its_ghost[1] > its_ghost[2] + 10
    assert mover == pytest.approx([-40] * 4, abs=1)
    assert "lower the gains" in shown["clipping"]


def test_the_radars_button_records_and_shows_a_failure(home):
    idle, during, after, failed = operate(instrument_rig.recorded, "echoes=40:21:-40", home=home)
    assert idle == ("Not recording", [])
    assert during.startswith("Recording: ")
    assert re.match("gave up recording to .*gone/run", failed)
    report = friqir_json("sense", "--tx", "kept/run-tx", "--rx", "kept/run-rx", cwd=home)
    assert after == f"Recorded {len(report['bursts'])} bursts"
    assert any(abs(d["velocity_mps"] - 21) < 1 for d in report["bursts"][0]["detections"])


def test_usrp_transmitter(home, payload):
    """With the receiver example on the same radio, 20 kHz away."""
    scripts = home / "usrp_transmitter.py", home / "usrp_receiver.py"
    device = f"{rig.VIRTUAL},{B210},rx_detune=20e3,echoes=30:0:-20"
    assert rig.call(rig.link, scripts, device, payload, home=home) == payload


def test_usrp_receiver(home, payload):
    """From a file that the radio plays over and over."""
    sender = friqir.link.Transmitter(rig.WF)
    sender.queue.push(payload)
    with (home / "played.cf32").open("wb") as file:
        while sender.queue:
            file.write(sender.next_burst()[0].tobytes() + bytes(8 * 777))
    device = f"{rig.VIRTUAL},{B210},play=played.cf32"
    assert rig.call(rig.link, [home / "usrp_receiver.py"], device, b".", home=home) == payload


@pytest.mark.parametrize("model", ["b210", "pluto"])
def test_soapy_link(model, home, payload):
    """Their antennas have other names, and a Pluto has no automatic DC removal."""
    device = f"clock=reader,tx_buffer=2048,model={model}"
    assert rig.call(rig.link, [home / "soapy_link.py"], device, payload, home=home) == payload


def test_soapy_modem(home, payload, tmp_path):
    """With `friqir radio link` at the other end."""
    ports = rig.free_port(), rig.free_port()
    air = f"model=pluto,air={tmp_path}/air,patience=60"
    flags = "--carrier-freq", "2.47G", "--rx-freq", "2.45G", "--tx-gain", 65, "--rx-gain", 40
    other = modem_rig.command(air, *modem_rig.MODEM, *flags, "--udp", ports[1], "--arq", "--adapt")
    device = f"clock=reader,tx_buffer=2048,seed=1,crystal_ppm=-15,{air}"
    script = home / "soapy_modem.py"
    packet, totals = rig.call(rig.two_ends, script, device, other, ports, payload, home=home)
    assert packet == payload
    assert (totals.packets > 0, totals.packets_lost) == (True, 0)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("soapy_link", ["--device", "model=hackrf"], "the radio is half duplex"),
        (
            "usrp_receiver",
            ["--channel", "2"],
            "channel is 2, and must be a whole number from 0 to 1",
        ),
        ("usrp_transmitter", ["--clock-source", "x"], "must be one of internal, external, gpsdo"),
    ],
)
def test_an_example_does_not_start_on_a_radio_that_cannot_do_it(name, flags, message, home):
    command = [*rig.isolation(), "timeout", "60", sys.executable, home / f"{name}.py", *flags]
    with pytest.raises(AssertionError, match=f"InputError: .*{message}"):
        companion.run(
            [*command, "--symbols", str(rig.SYMBOLS), "--port", str(rig.free_port())], home
        )


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
