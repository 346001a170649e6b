# SPDX-License-Identifier: GPL-3.0-or-later
"""The time that a datagram takes through `friqir radio link`, on the virtual radio."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from statistics import median

from numpy.random import Generator

from ..waveform import Waveform
from .results import Figure, PeerMissing, WrongAnswer
from .timing import Effort

_DATAGRAM = 1400  # bytes
_PATIENCE_S = 5
_MOST_LOST = 5  # to a host that is too busy for the radio's clock


@contextmanager
def _link(preset: str) -> Iterator[socket.socket]:
    """A socket that is connected to the running command."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = probe.getsockname()
    command = [sys.executable, "-m", "gnuradio.friqir.cli", "radio", "link", "--preset", preset]
    command += ["--device", "driver=friqir", "--carrier-freq", "2.45G", "--tx-gain", "0"]
    command += ["--udp", str(address[1]), "--duration", "600"]
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as radio,
        socket.socket(type=socket.SOCK_DGRAM) as peer,
    ):
        try:
            if not any(line.startswith(b"sent ") for line in radio.stderr or ()):
                raise PeerMissing("the virtual radio did not start: see `friqir doctor`")
            peer.connect(address)
            peer.settimeout(_PATIENCE_S)
            yield peer
        finally:
            radio.kill()


def _measure(preset: str, is_behind_another: bool, effort: Effort, rng: Generator) -> Figure:
    burst_time, wanted = Waveform.preset(preset).burst_time, 4 * effort.rounds
    delays: list[float] = []
    with _link(preset) as peer:
        for _ in range(wanted + _MOST_LOST):
            time.sleep(burst_time * rng.uniform(0.5, 1.5))
            if is_behind_another:
                peer.send(bytes(_DATAGRAM))
                time.sleep(burst_time / 20)
            datagram, start = rng.bytes(_DATAGRAM), time.perf_counter()
            peer.send(datagram)
            with suppress(TimeoutError):
                while peer.recv(2 * _DATAGRAM) != datagram:
                    pass
                delays.append(time.perf_counter() - start)
            if len(delays) == wanted:
                return Figure("the datagrams come back unchanged", 1e3 * median(delays), "ms")
    raise WrongAnswer("datagrams were lost")


def modem(effort: Effort, rng: Generator) -> Figure:
    return _measure("modem", False, effort, rng)


def busy_modem(effort: Effort, rng: Generator) -> Figure:
    return _measure("modem", True, effort, rng)


def usrp(effort: Effort, rng: Generator) -> Figure:
    return _measure("usrp", False, effort, rng)
