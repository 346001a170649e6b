# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `friqir radio link`. As a script, it measures a link's delay in samples."""

import json
import random
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import radio_rig as rig

from friqir_qa.common import FRIQIR

MODEM = "--preset", "modem"
SENDS = "--carrier-freq", "2.40G", "--tx-gain", 65


def command(device, *flags):
    device = f"driver=friqir,clock=reader,{device}"
    return [*FRIQIR, "radio", "link", "--device", device, "--json", *map(str, flags)]


@contextmanager
def running(*lines):
    """The processes, once each shows its counters."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen(line, **pipes) for line in lines]
    try:
        for process in processes:
            said = []
            for line in process.stderr:
                if line.startswith(("sent ", "received ")):
                    break
                said.append(line)
            else:
                raise AssertionError("".join(said))
        yield processes
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def interrupt(*processes):
    """The counters of each after Ctrl-C."""
    for process in processes:
        process.send_signal(signal.SIGINT)
    counters = []
    for process in processes:
        shown, said = process.communicate(timeout=60)
        assert process.returncode == 0, said
        counters.append(json.loads(shown))
    return counters


def pair(folder, device, flags_of_a, flags_of_b):
    """The commands of two imbalanced radios 40 ppm apart, in frequency-division duplex."""
    lines = []
    for seed, (ppm, tx, rx, flags) in enumerate(
        [(20, "2.40G", "2.48G", flags_of_a), (-20, "2.48G", "2.40G", flags_of_b)]
    ):
        own = f"air={folder}/air,patience=60,seed={seed},crystal_ppm={ppm}"
        tuning = "--carrier-freq", tx, "--rx-freq", rx, "--tx-gain", 65
        lines.append(
            command(f"{own},tx_image_db=-20,rx_image_db=-20,{device}", *MODEM, *tuning, *flags)
        )
    return lines


@contextmanager
def peer_of(port):
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        peer.connect(("127.0.0.1", port))
        peer.settimeout(60)
        yield peer


def longest_delay(wf, continuous):
    """From where the receiver is when the transmitter gets a datagram, to the end of its burst."""
    from gnuradio import friqir
    from gnuradio.friqir.apps.radio.flowgraph import RadioFlowgraph
    from gnuradio.friqir.apps.radio.settings import RadioSettings

    listeners, starts, ends, port = [], [], [], rig.free_port()
    take, report = friqir.transmitter.on_pdus, friqir.receiver._report

    def taking(block, pdu):
        starts.append(min(listeners[0].wanted_end(), graph._source.nitems_written(0)))
        take(block, pdu)

    def reporting(block, frames):
        ends.extend(
            one.report["sample_start"] + wf.burst_len for one in frames for _ in one.packets
        )
        report(block, frames)

    friqir.transmitter.on_pdus, friqir.receiver._report = taking, reporting
    friqir.receiver.start = lambda block: listeners.append(block)
    device = f"{rig.VIRTUAL},clock=reader,speed=1000"
    settings = RadioSettings("link", device, 0, udp=port, continuous=continuous)
    graph = RadioFlowgraph(wf, settings, print)
    graph.start()
    with peer_of(port) as peer:
        for _ in range(10):
            time.sleep(random.random() / 50)
            datagrams = [random.randbytes(1400) for _ in range(2)]
            for datagram in datagrams:
                peer.send(datagram)
            assert [peer.recv(2000) for _ in datagrams] == datagrams
    graph.end()
    return max(end - start for start, end in zip(starts, ends, strict=True))


if __name__ == "__main__":
    from gnuradio.friqir import Waveform

    _fields, *_arguments = json.loads(sys.argv[1])
    print(longest_delay(Waveform(**_fields), *_arguments))
