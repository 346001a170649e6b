# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmit, receive or sense with a USRP, another SoapySDR radio, or the virtual radio.

It runs until Ctrl-C, --bursts or --duration. Nothing is transmitted unless --device,
--carrier-freq and --tx-gain are all given. For check, join the transmitter to the receiver through
an attenuator of at least 30 dB.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..apps.array_outputs import ArraySettings
from ..apps.radio.settings import DIRECTIONS, MAX_DELAY, MODES, NO_DEFAULTS, RadioSettings
from ..apps.sense import RadarFiles
from ..errors import InputError
from ..radar import RadarSettings
from ..radio import RadioOptions
from ..waveform import Waveform
from ._arrays import add_array_flags
from ._command import ENDINGS, Report, load, number, say, seconds
from ._options import (
    add_field_flags,
    add_waveform_flags,
    boolean,
    refuse_to_overwrite,
    settings_from,
    waveform_from,
)
from ._radar import add_radar_flags
from ._radio_text import show_counters, summary

_CHECK = {"rx_gain": 30, "bursts": 16}  # defaults
_REPORT = "friqir-radio-check.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    modes = MODES | {"check": "measure a USRP on a cable, and write a report"}
    add("mode", choices=modes, help="; ".join(f"{key}: {text}" for key, text in modes.items()))
    about = "such as type=b200, or for link driver=plutosdr. "
    about += "The virtual radio is type=soapy,driver=friqir, or for link driver=friqir"
    add("--device", required=True, metavar="ARGS", help=about)
    add("--tx-gain", type=number, metavar="DB", help="needed to transmit")
    add("--rx-gain", type=number, metavar="DB", help=f"(0; for check {_CHECK['rx_gain']})")
    about = "on 127.0.0.1: datagrams to it are sent, and packets go to whoever wrote last"
    add("--udp", type=number, metavar="PORT", help=about)
    add("--record", metavar="NAME", help="as SigMF: NAME, or for radar NAME-tx and NAME-rx")
    add("--bursts", type=number, metavar="N", help="stop after at least this many")
    add("--duration", type=number, metavar="SECONDS", help="stop after this time")
    add("--period", type=seconds, metavar="SECONDS", help="between bursts' starts (20 us apart)")
    about = "raise it if bursts are late (0.1; for link a quarter of a burst, at least 2 ms)"
    add("--lead", type=seconds, metavar="SECONDS", help=about)
    about = "drop packets that would wait longer (0.3 with --tun, 2 for a modem without --arq)"
    add("--queue", type=seconds, metavar="SECONDS", help=about)
    about = f"the longest from transmitter to receiver to look for ({MAX_DELAY})"
    add("--max-delay", type=number, default=MAX_DELAY, metavar="SAMPLES", help=about)
    about = "receive channels of radar (2 with --array-spacing, else 1)"
    add("--antennas", type=number, metavar="N", help=about)
    about = "for radar: only receive, and sense with another radio's bursts"
    add("--bistatic", action="store_const", const=True, help=about)
    add("--report", metavar="OUT.json", help=f"where check writes ({_REPORT})")
    _add_link_flags(parser.add_argument_group("link").add_argument)
    about = "each stays as the driver has it unless given"
    add_field_flags(parser.add_argument_group("set-up", about), RadioOptions)
    add_radar_flags(parser)
    add_array_flags(parser)
    add_waveform_flags(parser, "usrp")


def _add_link_flags(add: Callable[..., object]) -> None:
    add("--tun", metavar="NAME", help="carry the IP packets of this TUN interface")
    switch = {"action": "store_const", "const": True}
    add("--arq", **switch, help="send lost packets again; the peer needs it too")
    add("--adapt", **switch, help="fit modulation and code rate to the SNR; the peer needs it too")
    about = "send empty bursts when idle (no for the preset modem with --udp or --tun, else yes)"
    add("--continuous", type=boolean, nargs="?", const=True, metavar="yes|no", help=about)
    add("--direction", choices=DIRECTIONS, help="one way only, as on a half-duplex radio (both)")


def _check(wf: Waveform, settings: RadioSettings, path: str) -> Report:
    from ..apps.radio.check.running import check_radio

    show = partial(show_counters, wf)
    report = check_radio(wf, settings, path, show, say, ENDINGS.only_note)
    lines = [
        f"{status:8}{name:12}{detail}" + f"\n{'':20}advice: {advice}" * bool(advice)
        for name, status, detail, advice in map(dict.values, report["checks"])
    ]
    lines += [
        "",
        f"Wrote {path}, with these figures, the settings, versions and the machine's kind.",
    ]
    broken = [check["name"] for check in report["checks"] if check["status"] == "error"]
    return Report(
        report, "\n".join(lines), f"not usable: see {', '.join(broken)}" if broken else ""
    )


def run(arguments: argparse.Namespace) -> Report:
    usual = {"receiver": "joint"} if arguments.bistatic else {}  # it bears an image under a CFO
    wf, is_check = waveform_from(arguments, **usual), arguments.mode == "check"
    if is_check and arguments.bistatic:
        raise InputError("--bistatic has no use in mode check")
    if is_check:  # which is a run of the radar
        defaults = {name: n for name, n in _CHECK.items() if getattr(arguments, name) is None}
        vars(arguments).update(defaults, mode="radar", report=arguments.report or _REPORT)
    elif arguments.report is not None:
        raise InputError(f"--report has no use in mode {arguments.mode}")
    radar, files = settings_from(RadarSettings, arguments), settings_from(RadarFiles, arguments)
    options = settings_from(RadioOptions, arguments)
    arrays = settings_from(ArraySettings, arguments)
    parts = {"radar": radar, "files": files, "options": options, "arrays": arrays}
    settings = settings_from(RadioSettings, arguments, **parts)
    if is_check and max(settings.receivers, wf.tx_antennas) > 1:
        raise InputError("check measures one channel at a time: choose it with --channel")
    if settings.transmits and arguments.carrier_freq is None:
        raise InputError(NO_DEFAULTS)
    is_modem = settings.mode == "link" and arguments.preset == "modem" and settings.carries_packets
    if is_modem and settings.continuous is None:
        settings = replace(settings, continuous=False)
    for kept in files.calibration, files.save_calibration:
        refuse_to_overwrite(
            [kept],
            [files.detections, files.tracks, files.objects, arguments.report, *arrays.paths],
        )
    load("gnuradio.gr")
    if is_check:
        return _check(wf, settings, arguments.report)
    from ..apps.radio.running import run_radio

    show = partial(show_counters, wf)
    # Ctrl-C is the usual way to end. As an exception it could leave a flowgraph half started.
    counters, problem = run_radio(wf, settings, show, say, ENDINGS.only_note)
    return Report(counters, summary(wf, counters), problem)
