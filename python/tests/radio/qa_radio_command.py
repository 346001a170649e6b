# SPDX-License-Identifier: GPL-3.0-or-later
"""`friqir radio` on the virtual radio."""

import csv
import json
import re
import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest
import radio_rig as rig
from gnuradio.friqir import Waveform
from gnuradio.friqir.cli import main
from gnuradio.friqir.radar import MapAxes
from gnuradio.friqir.recording import Recording

from friqir_qa.common import FRIQIR, db, friqir, friqir_json

pytestmark = rig.needs_virtual_radio

ALLOWED = ["--carrier-freq", "5.8e9", "--tx-gain", "65"]
SHORT = ["--symbols", rig.SYMBOLS]


def command(mode, device, *flags):
    """On a B210 unless `device` names another model, at the gains where its path gains hold."""
    usual = ([] if mode == "rx" else ALLOWED) + ([] if mode == "tx" else ["--rx-gain", "40"])
    device = f"{rig.VIRTUAL},{'' if 'model=' in device else 'model=b210,'}{device}"
    flags = [*usual, *map(str, flags), "--json"]
    return [*rig.isolation(), *FRIQIR, "radio", mode, "--device", device, *flags]


def radio(*arguments, status=0, **options):
    """The counters, and standard error."""
    done = subprocess.run(command(*arguments), capture_output=True, text=True, **options)
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout or "null"), done.stderr


@contextmanager
def running(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(*arguments), **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def interrupt(process):
    """The counters after Ctrl-C."""
    process.send_signal(signal.SIGINT)
    counters, said = process.communicate()
    assert process.returncode == 0, said
    return json.loads(counters)


def test_leakage_cancellation_finds_a_walker_under_the_phase_noise():
    device, flags = "clock=reader,echoes=9:0:-30/6:1.5:-65", ["--false-alarm", 1e-9, "--bursts", 2]
    seen, _ = radio("radar", device, "--cancel-leakage", *flags)
    assert (seen["late"], seen["maps_spoiled"]) == (0, 0)
    (found,) = seen["detections"]
    assert found["range_m"] == pytest.approx(7, abs=2)
    assert found["velocity_mps"] == pytest.approx(1.5, abs=0.05)
    assert found["power_db"] == pytest.approx(-65, abs=1)


def test_the_preset_tells_a_walker_from_clutter_40_db_stronger(tmp_path):
    device = "clock=reader,delay=46.3,echoes=30:0:-20/30:1:-60"
    seen, _ = radio("radar", device, "--bursts", 1, "--record", "run", cwd=tmp_path)
    assert (seen["delay"], seen["exact_delay"]) == (46, pytest.approx(46.3, abs=0.05))
    assert (seen["range_m"], seen["velocity_mps"]) == pytest.approx((30, 1), abs=0.11)
    (found,) = (d for d in seen["detections"] if d["range_m"] > 15 and 0.5 < d["velocity_mps"] < 9)
    assert found["range_m"] == pytest.approx(30, abs=7.5 / 2)
    assert found["velocity_mps"] == pytest.approx(1, abs=0.219 / 2)
    assert found["power_db"] == pytest.approx(-60, abs=1.5)

    friqir("sense", "--tx", "run-tx", "--rx", "run-rx", "--map", "map.npy", cwd=tmp_path)
    power, axes = np.load(tmp_path / "map.npy")[0], MapAxes(Waveform.preset("usrp"))
    walker, mirror = (power[np.argmin(abs(axes.velocities - v)), 4] for v in (1, -1))
    assert db(walker / mirror) > 12  # the clutter's phase noise lies on both sides


def test_an_echo_that_travels_is_confirmed(tmp_path):
    flags = "--bursts", 8, "--period", 0.02, "--lead", 0, "--record", "run", *SHORT
    radio("radar", "clock=reader,echoes=100:200:-20,travel=500", *flags, cwd=tmp_path)
    bursts = friqir_json("sense", "--tx", "run-tx", "--rx", "run-rx", cwd=tmp_path)["bursts"]
    (moving,) = (t for t in bursts[7]["tracks"] if t["status"] == "confirmed" and t["range_m"] > 50)
    assert moving["range_rate_mps"] == pytest.approx(200, abs=3)


def test_the_radar_confirms_it_live_and_writes_its_tables(tmp_path):
    flags = "--bursts", 8, "--period", 0.02, "--lead", 0, *SHORT
    flags += "--tracks", "tracks.csv", "--detections", "detections.csv"
    seen, _ = radio("radar", "clock=reader,echoes=100:200:-20,travel=500", *flags, cwd=tmp_path)
    (moving,) = (t for t in seen["tracks"] if t["status"] == "confirmed" and t["range_m"] > 50)
    assert moving["range_rate_mps"] == pytest.approx(200, abs=3)

    tables = {}
    for kind in "tracks", "detections":
        tables[kind] = list(csv.DictReader((tmp_path / f"{kind}.csv").read_text().splitlines()))
        assert list(tables[kind][0]) == ["burst", "time_s", *seen[kind][0]]
    written = [list(row.values())[2:] for row in tables["tracks"]]
    assert [str(value) for value in moving.values()] in written
    echoes = [row for row in tables["detections"] if abs(float(row["power_db"]) + 20) < 3]
    times, ranges = np.array([(row["time_s"], row["range_m"]) for row in echoes], float).T
    assert np.diff(times[:8]) == pytest.approx([0.02] * 7)
    assert np.diff(ranges[:8]) == pytest.approx([200 * 0.02] * 7, abs=0.5)


@pytest.mark.parametrize(("flags", "velocities"), [([], {0, 200}), (["--remove-clutter"], {200})])
def test_remove_clutter_leaves_only_what_moves(flags, velocities):
    device = "clock=reader,echoes=60:0:-20/100:200:-20"
    seen, _ = radio("radar", device, "--bursts", 2, *flags, *SHORT)
    strong = [found for found in seen["detections"] if found["power_db"] > -30]  # ghosts reach -39
    assert {round(found["velocity_mps"], -1) for found in strong} == velocities


def test_a_recording_keeps_the_period_and_leaves_spoiled_bursts_out(tmp_path):
    flags = "--bursts", 5, "--period", 0.01, "--lead", 0, "--record", "run", *SHORT
    seen, _ = radio("radar", "clock=reader,overflows=2:100", *flags, cwd=tmp_path)
    assert (seen["maps_spoiled"], seen["overflows"]) == (1, 1)
    bursts = friqir_json("sense", "--tx", "run-tx", "--rx", "run-rx", cwd=tmp_path)["bursts"]
    assert [burst["time_s"] for burst in bursts[:4]] == pytest.approx([0, 0.01, 0.03, 0.04])
    assert {burst["peak"]["range_m"] for burst in bursts} == {0}


def test_rx_records_the_stream_and_keeps_it_after_ctrl_c(tmp_path):
    friqir("tx", "--preset", "usrp", *SHORT, "--bursts", 2, "-o", "sent", cwd=tmp_path)
    device = "clock=reader,speed=0.05,play=sent.sigmf-data,crosstalk_db=0,noise_db=-80,delay=0"
    with running("rx", device, "--record", "heard", *SHORT, cwd=tmp_path) as process:
        rig.wait_for_counter(process, "received", 3)
        assert interrupt(process)["received"] >= 3
    sent, heard = (Recording(tmp_path / name) for name in ("sent", "heard"))
    assert len(heard) >= len(sent)
    correlation = np.fft.ifft(np.fft.fft(heard[: len(sent)]) * np.fft.fft(sent[:]).conj())
    assert abs(correlation).max() == pytest.approx(np.vdot(sent[:], sent[:]).real, rel=0.01)


def test_tx_counts_late_bursts_by_a_free_clock():
    with running("tx", "speed=0.1,late=0:10", *SHORT) as process:
        rig.wait_for_counter(process, "late", 1)
        assert interrupt(process)["late"] >= 1


def test_tx_stops_once_its_bursts_have_been_on_the_air():
    assert radio("tx", "clock=free", "--bursts", 20, *SHORT)[0]["sent"] >= 20


def test_radar_carries_udp(tmp_path, rng):
    payload, line = rng.bytes(30_000), command("radar", "clock=reader", *SHORT)
    line = line[len(rig.isolation()) :]  # it must share the loopback of its peer
    assert rig.call(rig.command_with_udp, line, payload, home=tmp_path) == (payload, 0)


def test_the_set_up_flags_reach_the_radio(tmp_path):
    flags = "--channel", 1, "--subdev", "A:B A:A", "--bandwidth", "18MHz", "--rx-antenna", "RX2"
    flags += "--clock-source", "gpsdo", "--time-source", "external", "--bursts", 2, *SHORT
    report, _ = radio("check", "clock=reader,reference=gpsdo", *flags, cwd=tmp_path)
    wanted = {"bandwidth": 18e6, "clock_source": "gpsdo", "time_source": "external"}
    assert all(state.items() >= wanted.items() for state in report["read_back"].values())
    assert report["measured"]["leakage_db"] == pytest.approx(-10, abs=1)


def test_link_hears_itself():
    seen, _ = radio("link", "clock=reader", "--bursts", 5, *SHORT)
    assert seen["received"] >= 5
    assert (seen["spoiled"], seen["lost"]) == (0, 0)


def test_a_links_recording_marks_an_overflow(tmp_path):
    flags = "--bursts", 3, "--record", "heard", *SHORT
    seen, _ = radio("link", "clock=reader,overflows=0:777", *flags, cwd=tmp_path)
    heard = Recording(tmp_path / "heard")
    assert [(one.start, one.lost) for one in heard.metadata.captures] == [(0, 0), (1000, 777)]
    assert seen["overflows"] == 1
    assert len(heard) >= 3 * rig.WF.burst_len - 777


def test_a_link_that_cannot_mark_overflows_records_and_says_so(tmp_path):
    no_uhd = "from gnuradio import uhd; uhd.usrp_source = lambda *_: {}['no devices found']"
    line = sabotaged(no_uhd, "link", "clock=reader", "--bursts", 2, "--record", "heard", *SHORT)
    done = subprocess.run([*rig.isolation(), *line], capture_output=True, text=True, cwd=tmp_path)
    assert "will not mark overflows" in done.stderr
    assert "overflows" not in json.loads(done.stdout)
    assert len(Recording(tmp_path / "heard")) >= 2 * rig.WF.burst_len


def sabotaged(statement, *arguments, patience=10):
    """The command, not isolated, after a statement has broken something."""
    script = (
        f"from gnuradio import friqir; {statement}; from gnuradio.friqir.cli import main;"
        "from gnuradio.friqir.apps.radio import running;"
        f"running._PATIENCE = {patience}; exit(main())"
    )
    return [FRIQIR[0], "-c", script, *command(*arguments)[len(rig.isolation()) + len(FRIQIR) :]]


def dying(block):
    return f"{block}.work = lambda *_: False"


@pytest.mark.parametrize(("mode", "part"), [("link", "receiver"), ("radar", "radar_processor")])
def test_a_block_that_dies_ends_the_run(mode, part):
    line = sabotaged(dying(f"friqir.{part}"), mode, "clock=reader", *SHORT, patience=1)
    done = subprocess.run([*rig.isolation(), *line], capture_output=True, text=True)
    assert done.returncode == 1
    assert f"{part.partition('_')[0]} stood still" in done.stderr


@pytest.mark.parametrize("block", ["friqir.burst_encoder.__base__", "friqir.burst_timer"])
def test_tx_may_idle_but_not_with_a_datagram_waiting(block, tmp_path):
    line = sabotaged(dying(block), "tx", "clock=free", *SHORT, patience=0.5)
    status, said = rig.call(rig.command_until_a_datagram, line, home=tmp_path)
    assert status == 1
    assert "the transmitter stood still" in said


def test_a_radar_that_hears_nothing_fails():
    seen, said = radio("radar", "clock=reader,crosstalk_db=-300", "--bursts", 3, *SHORT, status=1)
    assert (seen["maps"], seen["delay"]) == (0, None)
    assert "no burst came back" in said
    assert "check the ports and raise the gains" in said.splitlines()[-1]


def test_a_long_delay_needs_the_flag_that_the_last_message_names():
    _, said = radio("radar", "clock=reader,delay=3000", "--bursts", 3, *SHORT, status=1)
    assert "the delay is 3000 samples" in said
    assert "weak" not in said
    cause, cure = said.splitlines()[-1].split(": give ")
    assert cause.endswith("the delay of 3000 samples is over 1024")
    seen, _ = radio("radar", "clock=reader,delay=3000", "--bursts", 3, *cure.split(), *SHORT)
    assert (seen["delay"], seen["maps_spoiled"]) == (3000, 0)


@pytest.mark.parametrize("mode", ["radar", "link"])
@pytest.mark.parametrize(("tx_gain", "rx_gain", "warnings"), [(89, 76, 1), (65, 55, 0)])
def test_a_receiver_that_clips_is_said_once(mode, tx_gain, rx_gain, warnings):
    flags = "--tx-gain", tx_gain, "--rx-gain", rx_gain, "--symbols", 512, "--bursts", 24
    done = subprocess.run(command(mode, "clock=reader", *flags), capture_output=True, text=True)
    lines = done.stderr.splitlines()[: -1 if done.returncode else None]  # a failure gives its cause
    assert sum("the receiver clips" in line for line in lines) == warnings


@pytest.mark.parametrize("transmitters", [1, 2])
def test_two_receivers_give_angles_once_calibrated_and_so_does_their_recording(
    transmitters, tmp_path
):
    echoes = {75: (0, 20), 140: (30, -35), 220: (-45, 52)}  # velocity and angle, by range
    device = "clock=reader,rx_mismatch=1.5:70,tx_mismatch=-1:-110,rx_image_db=-25:-32"
    device += ",overflows=1:5000,slips=3:700,echoes="
    device += "/".join(f"{at}:{speed}:-35:{angle}" for at, (speed, angle) in echoes.items())
    array = "--array-spacing", 0.025844, "--reflector-angle", 20, "--reflector-range", 75
    flags = "--bursts", 8, "--period", 0.03, "--lead", 0, "--tx-antennas", transmitters, *SHORT
    outputs = "--record", "run", "--objects", "objects.csv"
    seen, _ = radio("radar", device, *array, *flags, *outputs, cwd=tmp_path)
    assert (seen["overflows"], seen["slips"], seen["maps_spoiled"]) == (1, 1, 2)
    again = friqir_json("sense", "--tx", "run-tx", "--rx", "run-rx", *array, cwd=tmp_path)
    for found in seen, again["bursts"][-1]:
        objects = sorted(found["objects"], key=lambda one: one["range_m"])
        assert [one["angle_deg"] for one in objects] == pytest.approx([20, -35, 52], abs=1)
    assert "x_m" in (tmp_path / "objects.csv").read_text().splitlines()[0].split(",")


def test_a_missing_reflector_and_a_full_tracker_are_told():
    flags = "--array-spacing", 0.025, "--reflector-angle", 0, "--reflector-range", 500
    flags += "--max-tracks", 1, "--bursts", 2, *SHORT
    seen, said = radio("radar", "clock=reader,echoes=90:0:-30", *flags, status=1)
    assert "could not be calibrated" in said
    assert "the tracker is full" in said
    assert seen["untracked"] > 0


def test_underflows_and_slips_are_counted():
    device = "clock=reader,speed=0.2,underflows=1:3000,slips=3:100"
    seen, _ = radio("radar", device, "--bursts", 12, *SHORT)
    assert (seen["underflows"], seen["slips"], seen["maps_spoiled"]) == (1, 1, 2)


def test_the_text_names_confirmed_movers_and_counts_the_rest():
    flags = "--period", 0.02, "--lead", 0, *SHORT
    line = command("radar", "clock=reader,echoes=100:200:-20/60:0:-20", *flags)[:-1]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*line, "--duration", "60"], **pipes) as process:
        moving = next(shown for shown in process.stderr if "moving:" in shown)
        process.send_signal(signal.SIGINT)
        text, _ = process.communicate()
    assert float(re.search(r"m, (\S+) m/s", moving)[1]) == pytest.approx(200, abs=1)
    status, _, velocity = text.splitlines()[3].split()[1:4]
    assert (status, float(velocity)) == ("confirmed", pytest.approx(200, abs=1))
    assert re.fullmatch(r"Not listed: 2 at rest, \d+ ghost.*", text.splitlines()[-1])
    assert text.count("ghost") == 1


@pytest.mark.parametrize(
    ("mode", "device", "flags", "message"),
    [
        ("radar", "master_clock_rate=61.44e6", [], "runs at 20480000"),
        ("link", "master_clock_rate=61.44e6", [], "runs at 20480000"),
        ("radar", "rx_detune=50", [], "tuned to 5800000000 and 5800000050 Hz"),
        ("rx", "seed=1", ["--carrier-freq", "2e11"], "tuned to 6000000000 Hz"),
        ("rx", "seed=1", ["--rx-gain", "95"], "rx_gain is 95.0, and must be a number from 0 to 76"),
        (
            "radar",
            "seed=1",
            ["--rx-antenna", "RX"],
            "rx_antenna is 'RX', and must be one of RX2, TX",
        ),
        ("link", "model=pluto", [], "tuned to 3800000000 Hz, not 5800000000"),
        ("rx", "seed=1", ["--subdev", "B:0"], "subdevice is 'B:0', and must be one of A:A, A:B"),
        ("radar", "seed=1", ["--antennas", 3], "asks for 3 channels, and the radio has 2"),
        ("link", "model=pluto", ["--tx-antennas", 2], "asks for 2 channels, and the radio has 1"),
        ("rx", "dealy=3", [], "has no argument 'dealy'"),
        ("rx", "delay=-1", [], "delay is '-1', and must be a number from 0 to"),
        ("rx", "echoes=1:2", [], "echoes is '1:2', and must be METRES:M_PER_S:DB"),
        ("rx", "play=missing", [], "can read no samples from missing"),
    ],
)
def test_what_the_radio_cannot_do_is_refused(mode, device, flags, message, tmp_path):
    flags = [*flags, "--record", "run", "--duration", 0, *SHORT]
    assert message in radio(mode, device, *flags, status=2, cwd=tmp_path)[1]
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["tx", *ALLOWED], "required: --device"),
        (["tx", "--device", rig.VIRTUAL, *ALLOWED[:2]], "needs --carrier-freq and --tx-gain"),
        (["radar", "--device", rig.VIRTUAL, *ALLOWED[2:]], "needs --carrier-freq and --tx-gain"),
        (["link", "--device", rig.VIRTUAL], "needs --carrier-freq and --tx-gain"),
        (["rx", "--device", rig.VIRTUAL, *ALLOWED], "--tx-gain has no use in mode rx"),
        (["rx", "--device", rig.VIRTUAL, "--remove-clutter"], "--remove-clutter has no use"),
        (["tx", "--device", rig.VIRTUAL, *ALLOWED, "--window", "hann"], "--window has no use"),
        (["link", "--device", rig.VIRTUAL, *ALLOWED, "--tracks", "t.csv"], "--tracks has no use"),
        (["rx", "--device", rig.VIRTUAL, "--max-delay", "9"], "--max-delay has no use"),
        (["rx", "--device", rig.VIRTUAL, "--tx-antenna", "A"], "--tx-antenna has no use"),
        (["rx", "--device", rig.VIRTUAL, "--report", "r.json"], "--report has no use in mode rx"),
        (["rx", "--device", rig.VIRTUAL, "--channel", "-1"], "channel is -1, and must be"),
        (["rx", "--device", rig.VIRTUAL, "--antennas", "2"], "--antennas has no use in mode rx"),
        (["check", "--device", rig.VIRTUAL, *ALLOWED, "--antennas", "2"], "one channel at a time"),
        (["check", "--device", rig.VIRTUAL], "needs --carrier-freq and --tx-gain"),
        (["rx", "--device", rig.VIRTUAL, "--udp", "0"], "udp is 0, and must be"),
        (["rx", "--device", ""], "that name a radio by type="),
        (["rx", "--device", " ,type=,clock=reader"], "that name a radio by type="),
        (["rx", "--device", "type=soapy"], "that name a radio by driver="),
        (["link", "--device", "serial=1", *ALLOWED], "that name a radio by driver="),
    ],
)
def test_no_radio_is_opened_without_the_arguments_for_it(flags, message, monkeypatch, capsys):
    def opened(*_):
        pytest.fail("a radio would have been opened")

    monkeypatch.setattr("gnuradio.friqir.apps.radio.running.RadioFlowgraph", opened)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert main(["radio", *flags]) == 2
    assert message in capsys.readouterr().err


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
