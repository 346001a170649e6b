# SPDX-License-Identifier: GPL-3.0-or-later
"""`friqir radio link` as a modem: its delay, its counters, and two of them that talk."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import modem_rig
import pytest
import radio_rig as rig
from gnuradio.friqir import InputError, Waveform
from gnuradio.friqir.apps.radio.udp import udp_port
from gnuradio.friqir.cli import main
from gnuradio.friqir.radio.device_args import tx_stream_args
from modem_rig import MODEM, SENDS, command, interrupt, pair, peer_of, running

from friqir_qa.flowgraph import pdu_of

pytestmark = rig.needs_virtual_radio


def needs_tun():
    if not rig.isolation():
        pytest.skip("no network namespace may be made here")
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        pytest.skip("there is no /dev/net/tun that this user may open")
    if not (shutil.which("ping") and shutil.which("nsenter")):
        pytest.skip("ping or nsenter is not installed")


def beside(process, *line):
    """A command line in the namespaces of an isolated process."""
    user = ["--user", "--preserve-credentials"] * ("-rn" in rig.isolation())
    path = f"PATH={os.environ['PATH']}:/usr/sbin:/sbin"
    return ["nsenter", "--target", str(process.pid), "--net", *user, "env", path, *line]


def adds_up(counters):
    parts = (counters[f"packets_{name}"] for name in ("sent", "dropped", "queued"))
    return counters["packets_offered"] == sum(parts)


@pytest.mark.parametrize(
    ("wf", "continuous", "most"),
    [(Waveform.preset("modem"), False, 0.0215 * 2.5e6), (rig.WF, True, 2.35 * rig.WF.burst_len)],
    ids=["modem", "usrp"],
)
def test_a_datagram_waits_for_one_burst_and_the_lead_at_most(wf, continuous, most):
    asked = json.dumps([wf.as_dict(), continuous])
    line = [*rig.isolation(), sys.executable, modem_rig.__file__, asked]
    said = subprocess.run(line, capture_output=True, text=True, check=True, timeout=120).stdout
    assert wf.burst_len < int(said.split()[-1]) < most


def test_a_modem_sends_only_what_there_is_and_counts_every_datagram(rng):
    port, datagrams = rig.free_port(), [rng.bytes(1400) for _ in range(200)]
    line = command("", *MODEM, *SENDS, "--udp", port, "--queue", 0.1)
    with running(line) as (modem,), peer_of(port) as peer:
        modem.send_signal(signal.SIGSTOP)  # so that they all come at once
        for datagram in datagrams:
            peer.send(datagram)
        modem.send_signal(signal.SIGCONT)
        back = [peer.recv(2000) for _ in range(11)]  # a tenth of a second's worth
        peer.send(b"last")
        for line in modem.stderr:
            if "packets_offered 201" in line and "packets_queued 0" in line:
                sent = int(line.split("packets_sent ")[1].partition(",")[0])
                break
        back += [peer.recv(2000) for _ in range(sent - len(back))]
        (seen,) = interrupt(modem)
    assert back[:11] == datagrams[:11]
    assert seen["packets_delivered"] == len(back) == 201 - seen["packets_dropped"] < 100
    full_bursts = sum(map(len, back)) / 1556  # datagrams share them
    assert full_bursts <= seen["sent"] == seen["received"] <= len(back)
    assert (seen["packets_lost"], seen["packets_undelivered"], adds_up(seen)) == (0, 0, True)


def test_the_usrp_preset_takes_a_few_hundred_datagrams_at_once(rng):
    if int(Path("/proc/sys/net/core/rmem_max").read_text()) < 2**20:
        pytest.skip("net.core.rmem_max is too small for the test's own socket")
    port, datagrams = rig.free_port(), [rng.bytes(1400) for _ in range(400)]
    line = command("", *SENDS, "--symbols", 256, "--udp", port)
    with running(line), peer_of(port) as peer:
        for datagram in datagrams:
            peer.send(datagram)
        assert [peer.recv(2000) for _ in datagrams] == datagrams


def test_the_port_counts_what_the_kernel_drops_and_what_it_cannot_deliver():
    port = udp_port(number := rig.free_port())
    with pytest.raises(InputError, match=f"UDP port {number}: Address already in use"):
        udp_port(number)
    port.on_pdus(pdu_of(b"for nobody"))
    with peer_of(number) as peer:
        for _ in range(300):  # more than the buffer holds
            peer.send(bytes(60_000))
        port.start()
        while port._peer is None:
            os.sched_yield()
        port.on_pdus(pdu_of(bytes(65508)))
        port.on_pdus(pdu_of(b""))
        assert peer.recv(10) == b""
        port.stop()
    offered, dropped, *back = port.traffic()
    assert (offered, dropped > 150, back) == (300, True, [1, 2])


def test_with_arq_a_file_arrives_whole_through_a_tenth_of_the_bursts_lost(tmp_path, rng):
    ports, parts = [rig.free_port(), rig.free_port()], [rng.bytes(1400) for _ in range(80)]
    # A burst of 9.3 ms overlaps two slots of 10 ms, mostly.
    lines = pair(tmp_path, "dropouts=0.06", *(["--udp", port, "--arq"] for port in ports))
    with running(*lines) as ends, peer_of(ports[0]) as here, peer_of(ports[1]) as there:
        there.send(b"ready")
        for part in parts:
            here.send(part)
        assert [there.recv(2000) for _ in parts] == parts
        sender, taker = interrupt(*ends)
    assert taker["lost"] >= 2
    assert sender["retransmissions"] >= 2
    assert (sender["packets_offered"], sender["packets_dropped"]) == (80, 0)
    assert (taker["packets_delivered"], taker["packets_lost"]) == (80, 0)


_SERVER = """
import hashlib, socket
with socket.create_server(("10.9.0.2", 5001)) as server:
    print(flush=True)
    with server.accept()[0] as client:
        client.sendall(hashlib.sha256(client.makefile("rb").read()).digest())
"""
_CLIENT = """
import hashlib, random, socket
data = random.randbytes(100_000)
with socket.create_connection(("10.9.0.2", 5001), 100) as server:
    server.sendall(data)
    server.shutdown(socket.SHUT_WR)
    assert server.recv(32) == hashlib.sha256(data).digest()
"""


@pytest.mark.parametrize("layers", [[], ["--arq", "--adapt"]], ids=["bare", "arq and adapt"])
def test_ping_and_tcp_between_two_radios(layers, tmp_path):
    needs_tun()
    lines = pair(tmp_path, "", *[["--tun", "air0", *layers]] * 2)
    with running(*([*rig.isolation(), *line] for line in lines)) as (here, there):
        for host, end in enumerate([here, there], 1):
            script = f"ip address add 10.9.0.{host}/24 dev air0 && ip link set air0 up"
            subprocess.run(beside(end, "sh", "-c", script), check=True)
        ping = "ping", "-c", "3", "-i", "0.2", "-s", "1472", "-w", "60", "10.9.0.2"
        subprocess.run(beside(here, *ping), check=True)
        serving = beside(there, sys.executable, "-c", _SERVER)
        with subprocess.Popen(serving, stdout=subprocess.PIPE) as server:
            try:
                server.stdout.readline()
                subprocess.run(beside(here, sys.executable, "-c", _CLIENT), check=True, timeout=120)
            finally:
                server.kill()
        sender, taker = interrupt(here, there)
    assert taker["packets_delivered"] > 100_000 / 1500
    assert sender["packets_sent"] == pytest.approx(taker["packets_delivered"], abs=10)
    assert adds_up(sender)
    if layers:
        assert sender["modulation"] in ("64qam", "256qam")


def test_the_counters_add_up_when_packets_flood_the_interface_to_the_end():
    needs_tun()
    line = [*rig.isolation(), *command("", *MODEM, *SENDS, "--tun", "air0", "--adapt")]
    flood = "ip address add 10.9.0.1/24 dev air0 && ip link set air0 up && "
    flood += "exec ping -q -i 0.002 -l 3 -s 1400 10.9.0.2"
    with running(line) as (modem,), subprocess.Popen(beside(modem, "sh", "-c", flood)) as ping:
        try:
            next(line for line in modem.stderr if "dropped a PDU" in line)
            (seen,) = interrupt(modem)
        finally:
            ping.kill()
    assert adds_up(seen)


def test_an_interface_that_cannot_be_had_is_refused_and_one_that_grows_ends_the_run():
    needs_tun()
    line = [*rig.isolation(), *command("", *MODEM, *SENDS, "--tun")]
    done = subprocess.run([*line, "lo"], capture_output=True, text=True, timeout=60)
    assert (done.returncode, "is no TUN interface" in done.stderr) == (2, True)
    with running([*line, "air0"]) as (modem,):
        subprocess.run(beside(modem, "ip", "link", "set", "air0", "mtu", "9000"), check=True)
        assert "rose from 1500 to 9000" in modem.communicate(timeout=60)[1]
        assert modem.returncode == 1


def test_half_duplex_radios_carry_one_way(tmp_path):
    device, ports = (
        f"model=hackrf,air={tmp_path}/air,patience=60",
        [rig.free_port(), rig.free_port()],
    )
    sends = "--direction", "tx", *SENDS[:3], 40, "--udp", ports[0]
    hears = "--direction", "rx", *SENDS[:2], "--rx-gain", 40, "--udp", ports[1]
    lines = command(device, *MODEM, *sends), command(device, *MODEM, *hears)
    with running(*lines) as ends, peer_of(ports[0]) as here, peer_of(ports[1]) as there:
        there.send(b"here I am")
        next(ends[1].stderr)
        here.send(b"one way")
        assert there.recv(100) == b"one way"
        sender, taker = interrupt(*ends)
    assert (sender["packets_sent"], taker["packets_delivered"]) == (1, 1)


def test_a_hackrf_is_asked_for_buffers_that_just_hold_the_lead():
    asked = [tx_stream_args("driver=hackrf", lead) for lead in (7776, 2**17 + 1, 10**9)]
    assert asked == ["buffers=2", "buffers=3", "buffers=15"]
    assert tx_stream_args("driver=plutosdr", 7776) == ""  # gr-soapy would refuse any


@pytest.mark.parametrize(
    ("device", "flags", "message"),
    [
        ("model=hackrf", [], "half duplex: give --direction tx or --direction rx"),
        ("", ["--direction", "tx", "--udp", 1, "--arq"], "--arq has no use with --direction tx"),
        ("", ["--direction", "rx"], "--tx-gain has no use with --direction rx"),
        ("", ["--adapt"], "--adapt needs --udp or --tun"),
        ("", ["--continuous", "no"], "--continuous no needs --udp or --tun"),
        ("", ["--tun", "sixteen_letters_"], "tun is 'sixteen_letters_', and must be a name of"),
        ("", ["--tun", "air0", "--udp", 1], "cannot be given together"),
        ("", ["--udp", 1, "--queue", -1], "queue is -1, and must be"),
        ("", ["--rx-freq", -1], "rx_freq is -1, and must be"),
    ],
)
def test_what_a_link_cannot_do_is_refused(device, flags, message, monkeypatch, capsys):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert main(command(device, *MODEM, *SENDS, *flags)[3:]) == 2
    assert message in capsys.readouterr().err


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
