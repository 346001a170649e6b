# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmit, receive or sense with a USRP, another SoapySDR radio, or the virtual radio.

It runs until Ctrl-C, --bursts or --duration. Nothing is transmitted unless --device,
--carrier-freq and --tx-gain are all given.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from .. import checks
from ..errors import InputError
from ..waveform import Waveform
from ._endings import handle_endings
from ._loading import load
from ._options import add_waveform_flags, number, waveform_from
from ._report import Report, Status

if TYPE_CHECKING:
    from ._radio_flowgraph import RadioFlowgraph

_MODES = {
    "tx": "timed bursts from a USRP",
    "rx": "packets from a USRP",
    "radar": "maps from one USRP, and with --udp packets too",
    "link": "a continuous stream out of and into a SoapySDR radio",
}
_PATIENCE = 10  # seconds
_UHD_NAMES = ("type", "serial", "addr", "name", "resource")
_NOT_FOR = {
    "tx": ["record", "rx_gain"],
    "rx": ["tx_gain", "period", "lead"],
    "link": ["period", "lead"],
}
_LIMITS: dict[str, tuple[Callable[..., float], int, int]] = {
    "tx_gain": (checks.real, -100, 100),
    "rx_gain": (checks.real, -100, 100),
    "udp": (checks.integer, 1, 65535),
    "bursts": (checks.integer, 1, 2**53),
    "duration": (checks.real, 0, 10**9),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mode", choices=_MODES, help="; ".join(f"{key}: {text}" for key, text in _MODES.items()))
    about = "such as type=b200. The virtual radio is type=soapy,driver=friqir"
    add("--device", required=True, metavar="ARGS", help=about)
    add("--tx-gain", type=number, metavar="DB", help="needed to transmit")
    add("--rx-gain", type=number, metavar="DB", help="(0)")
    about = "on 127.0.0.1: datagrams to it are sent, and packets go to whoever wrote last"
    add("--udp", type=number, metavar="PORT", help=about)
    add("--record", metavar="NAME", help="as SigMF: NAME, or for radar NAME-tx and NAME-rx")
    add("--bursts", type=number, metavar="N", help="stop after at least this many")
    add("--duration", type=number, metavar="SECONDS", help="stop after this time")
    add("--period", type=number, metavar="SECONDS", help="between bursts' starts (back to back)")
    add("--lead", type=number, metavar="SECONDS", help="raise it if bursts are late (0.1)")
    add_waveform_flags(parser, "usrp")


def _check(arguments: argparse.Namespace) -> None:
    """All that can be refused before a radio is opened."""
    pairs = (part.partition("=") for part in arguments.device.split(","))
    device = {key.strip(): value.strip() for key, _, value in pairs}
    # Arguments that name nothing make the drivers search the network and take what they find.
    by_driver = arguments.mode == "link" or device.get("type") == "soapy"
    names = ("driver",) if by_driver else _UHD_NAMES
    if not any(device.get(name) for name in names):
        allowed = f"arguments that name a radio by {' or '.join(f'{name}=' for name in names)}"
        raise checks.refusal("device", arguments.device, allowed)

    if arguments.mode != "rx" and None in (arguments.carrier_freq, arguments.tx_gain):
        raise InputError("transmitting needs --carrier-freq and --tx-gain; neither has a default")
    for name in _NOT_FOR.get(arguments.mode, []):
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} has no use in mode {arguments.mode}")
    for name, (check, low, high) in _LIMITS.items():
        if getattr(arguments, name) is not None:
            setattr(arguments, name, check(name, getattr(arguments, name), low, high))

    from ..radio import enable_virtual_radio

    if not enable_virtual_radio() and device.get("driver") == "friqir":
        raise InputError("the virtual radio was not built: install SoapySDR's headers and rebuild")


def _line(counters: dict[str, Any]) -> str:
    def shown(value: float) -> str:
        return f"{value:.1f}" if isinstance(value, float) else str(value)

    return ", ".join(f"{key} {shown(n)}" for key, n in counters.items() if n is not None)


def _lack(counters: dict[str, Any]) -> str:
    if "maps" in counters:
        return "" if counters["maps"] else "no burst came back whole, so there was no map"
    return "no burst was received" if counters.get("received") == 0 else ""


def _watch(
    graph: "RadioFlowgraph", wf: Waveform, arguments: argparse.Namespace, ended: Callable[[], bool]
) -> str:
    """Shows the counters until it is time to stop. Returns what has died, if anything has."""
    bursts, duration = arguments.bursts, arguments.duration
    patience = _PATIENCE + 3 * (max(arguments.period or 0, wf.burst_time) + (arguments.lead or 0))
    began = shown = time.monotonic()
    pulses: dict[str, int] = {}
    still: Counter[str] = Counter()  # in looks, not by the clock, which runs on after Ctrl-Z
    while not (ended() or graph.failure()) and (bursts is None or graph.progress() < bursts):
        now = time.monotonic()
        if duration is not None and now - began >= duration:
            break
        if now - shown >= 1:
            print(_line(graph.counters()), file=sys.stderr, flush=True)
            shown, before, pulses = now, pulses, graph.pulses()
            still = Counter({p: still[p] + 1 for p in before if pulses.get(p) == before[p]})
            if dead := [part for part, looks in still.items() if looks >= patience]:
                return f"the {' and the '.join(dead)} stood still for {patience:.0f} s"
        time.sleep(0.02)
    return ""


def run(arguments: argparse.Namespace) -> Report:
    wf = waveform_from(arguments)
    _check(arguments)
    load("gnuradio.gr")
    from ._radio_flowgraph import RadioFlowgraph

    with ExitStack() as recordings:
        graph = RadioFlowgraph(wf, arguments, recordings)
        # Ctrl-C is the usual way to end. As an exception it could leave a flowgraph half started.
        ended = handle_endings(noted_only=1)
        try:
            graph.start()
            death = _watch(graph, wf, arguments, ended)
            graph.finish_recording(_PATIENCE)
            counters = graph.counters()  # before stopping cuts a burst off, which is no fault
        except RuntimeError as error:  # as drivers report a radio that has gone
            raise OSError(f"the radio failed: {' '.join(str(error).split())}") from None
        finally:
            graph.stop()
            graph.wait()

    problem = graph.failure() or death or _lack(counters)
    return Report(counters, _line(counters), Status.FAILED if problem else Status.DONE, problem)
