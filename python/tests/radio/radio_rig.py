# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs things on the virtual radio, each in a process of its own that has no network."""

import faulthandler
import pickle
import re
import runpy
import socket
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pytest
from gnuradio import friqir
from gnuradio.friqir import radio

from friqir_qa import companion

VIRTUAL = "type=soapy,driver=friqir"
SYMBOLS = 128
WF = friqir.Waveform.preset("usrp", symbols=SYMBOLS)

needs_virtual_radio = pytest.mark.skipif(
    not radio.enable_virtual_radio(), reason="the virtual radio needs SoapySDR's headers to build"
)


@cache
def isolation():
    """The start of a command line that leaves only loopback, where that is permitted."""
    for flags in "-n", "-rn":
        script = 'PATH=$PATH:/usr/sbin:/sbin ip link set lo up && exec "$@"'
        wrapper = ["unshare", flags, "sh", "-c", script, "sh"]
        if subprocess.run(["env", *wrapper, "true"], capture_output=True).returncode == 0:
            return wrapper
    return []


def call(function, *arguments, home):
    """The result of one of the functions below."""
    exchange = home / "exchange.pickle"
    exchange.write_bytes(pickle.dumps((function.__name__, arguments)))
    companion.run([*isolation(), sys.executable, __file__, exchange], home)
    return pickle.loads(exchange.read_bytes())


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for_counter(process, name, least):
    """Reads the lines that `friqir radio` shows each second, until a counter has got so far."""
    found = (re.search(rf"\b{name} (\d+)", line) for line in process.stderr)
    assert any(match and int(match[1]) >= least for match in found), f"{name} stayed under {least}"


def until(condition):
    while not condition():
        companion.application().processEvents()
        time.sleep(0.02)


def _open(script, **parameters):
    """Builds a compiled example as its `main` does, and returns it with a function to start it."""
    companion.application()
    example = runpy.run_path(str(script))
    top = example[script.stem](**parameters)
    example["snippets_main_after_init"](top)

    def start():
        top.start()
        example["snippets_main_after_start"](top)

    return top, start


def _close(*tops):
    """Waits for the status lines first, so that an error in one shows."""
    until(lambda: all(top.status != "none yet" for top in tops))
    for top in tops:
        top.stop()
    for top in tops:
        top.wait()


def carry(payload, sender, receiver):
    """Sends a datagram to one port, and returns the first that comes from another."""
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(0.2)
        peer.sendto(b".", ("127.0.0.1", receiver))
        peer.sendto(payload, ("127.0.0.1", sender))
        while True:
            try:
                if (packet := peer.recv(2**16)) != b".":
                    return packet
            except TimeoutError:  # the reader's clock stands still unless bursts are sent
                peer.sendto(b".", ("127.0.0.1", sender))


def link(scripts, device, payload):
    """What comes out of the last example when a datagram goes into the first."""
    opened = (_open(one, device=device, symbols=SYMBOLS, port=free_port()) for one in scripts)
    tops, starts = zip(*opened, strict=True)
    for start in reversed(starts):
        start()
    packet = carry(payload, tops[0].port, tops[-1].port)
    _close(*tops)
    return packet


def two_ends(script, device, other_end, ports, payload):
    """What the command `other_end` delivers of a datagram to the example, and its meters."""
    top, start = _open(script, device=device, port=ports[0])
    start()
    with subprocess.Popen(other_end, stderr=subprocess.PIPE, text=True) as other:
        try:
            wait_for_counter(other, "sent", 0)
            packet = carry(payload, *ports)
            until(lambda: top.arq.acknowledged_count())
        finally:
            other.kill()
    _close(top)
    return packet, top.meters.totals()


def timed_radar(device, count, period=None):
    """A radar on bare blocks: its counters, and the detections of each unspoiled burst."""
    from gnuradio import gr, uhd

    streams = uhd.stream_args(cpu_format="fc32", channels=[0])
    sink, source = uhd.usrp_sink(device, streams, "burst_len"), uhd.usrp_source(device, streams)
    radio.RadioSetup(WF, sink, source, tx_gain=65, rx_gain=40)
    rate = source.get_samp_rate()
    timer = friqir.burst_timer(
        WF, lambda: sink.get_time_now().get_real_secs(), period, lead=0.02, sample_rate=rate
    )
    cutter, sender = friqir.burst_cutter(WF, sample_rate=rate), friqir.transmitter(WF, True)
    processor, top, found = friqir.radar_processor(WF), gr.top_block(), []
    processor.chain.add_stage("keep", lambda frame: found.append(frame.detections))
    top.connect(sender, timer, sink)
    top.connect(source, cutter, processor)
    top.connect((sender, 1), (processor, 1))
    top.msg_connect(sink, "async_msgs", timer, "async_msgs")
    top.msg_connect(timer, "schedule", cutter, "schedule")
    top.msg_connect(cutter, "rx_time", timer, "rx_time")
    top.start()
    while processor.burst_count() + processor.spoiled_count() < count:
        time.sleep(0.02)
    time.sleep(0.3)  # the sink asks for the radio's reports each 0.1 s or so
    top.stop()
    top.wait()
    return {
        "detections": found,
        "delay": cutter.exact_delay(),
        "spoiled": cutter.spoiled_count(),
        "slips": cutter.slip_count(),
        "late": timer.late_count(),
        "underflows": timer.underflow_count(),
    }


def command_with_udp(command, payload):
    """What a command that loops packets back makes of a datagram, and its exit status."""
    port = free_port()
    with subprocess.Popen(
        [*command, "--udp", str(port)], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            wait_for_counter(process, "maps", 1)
            packet = carry(payload, port, port)
        finally:
            process.terminate()
        process.communicate()
    return packet, process.returncode


def command_until_a_datagram(command):
    """The exit status and the last words of a command that gets a datagram after idling."""
    port = free_port()
    line = [*command, "--udp", str(port)]
    with (
        subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process,
        socket.socket(type=socket.SOCK_DGRAM) as peer,
    ):
        try:
            for _ in range(3):
                wait_for_counter(process, "sent", 0)
            peer.sendto(b".", ("127.0.0.1", port))
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    return process.returncode, said


if __name__ == "__main__":
    faulthandler.dump_traceback_later(180, exit=True)  # a hang shows where, and leaves no process
    _exchange = Path(sys.argv[1])
    _name, _arguments = pickle.loads(_exchange.read_bytes())
    _exchange.write_bytes(pickle.dumps(globals()[_name](*_arguments)))
