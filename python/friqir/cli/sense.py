# SPDX-License-Identifier: GPL-3.0-or-later
"""Build a range-Doppler map of each burst, from recordings of what was sent and received.

The sent grid is demodulated from --tx, so any OFDM signal will do. The waveform comes from the
recordings when they hold one; flags change it.
"""

import argparse
import math
import sys
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from ..errors import InputError, SpoiledBurst
from ..files import whole_file
from ..radar import WINDOWS, floor_db
from ..recording import Recording
from ..recording.captures import instant_of
from ..recording.map_file import write_maps
from ..recording.radar_pair import RadarPair
from ..waveform import Waveform
from ._options import (
    add_waveform_flags,
    boolean,
    number,
    refuse_to_overwrite,
    waveform_changes,
    waveform_from,
)
from ._recordings import add_channel_flag, open_recording
from ._report import JobFailed, Report, Status

_SCALES = ("sample_rate", "carrier_freq")
# How closely the two recordings must agree. A radio tunes to the nearest value that it can.
_AGREED = {"subcarriers": 0, "cp_len": 0, "symbols": 0, "sample_rate": 1e-4, "carrier_freq": 1e-2}
_MAP_OPTIONS = ("window", "range_padding", "velocity_padding", "remove_ridges", "delay")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tx", required=True, metavar="REC", help="the recording of what was sent")
    add("--rx", required=True, metavar="REC", help="the recording of what was received")
    add_channel_flag(parser, "--rx")
    origin = parser.add_mutually_exclusive_group().add_argument
    origin("--align", action="store_true", help="put the strongest path at range zero")
    origin("--delay", type=number, default=0, metavar="SAMPLES", help="take this off every range")
    add("--map", metavar="OUT.npy", help="save the maps as [burst, velocity, range]")
    add("--plot", metavar="OUT.png", help="save a picture of the first map")
    add = parser.add_argument_group("map").add_argument
    add("--window", default="chebyshev", metavar="NAME", help=f"{', '.join(WINDOWS)} (chebyshev)")
    add("--range-padding", type=number, default=1, metavar="N", help="zero padding, a factor")
    add("--velocity-padding", type=number, default=1, metavar="N", help="zero padding, a factor")
    about = "subtract each velocity's median (yes if the waveform has null_dc)"
    add("--remove-ridges", type=boolean, nargs="?", const=True, metavar="yes|no", help=about)
    add_waveform_flags(parser)


def _stated(recording: Recording) -> dict[str, float]:
    metadata = recording.metadata
    fields = {name: getattr(metadata, name, None) for name in _AGREED}
    if metadata.waveform:
        fields = {name: getattr(metadata.waveform, name) for name in _AGREED}
    return {name: value for name, value in fields.items() if value is not None}


def _waveform(arguments: argparse.Namespace, sent: Recording, received: Recording) -> Waveform:
    """What the radar uses of the recordings' waveform, or of the preset, changed by the flags."""
    ours, theirs, given = _stated(sent), _stated(received), waveform_changes(arguments)
    for name in sorted(ours.keys() & theirs.keys() - given.keys()):
        if not math.isclose(ours[name], theirs[name], rel_tol=_AGREED[name]):
            raise InputError(
                f"{name} is {ours[name]:.9g} in {sent.name} and {theirs[name]:.9g} in "
                f"{received.name}; if one is right for both, give --{name.replace('_', '-')}"
            )
    stated: dict[str, Any] = {**theirs, **ours}
    recorded = sent.metadata.waveform or received.metadata.waveform
    if arguments.preset is not None:
        stated = {name: stated[name] for name in _SCALES if name in stated}
    elif recorded:
        stated["null_dc"] = recorded.null_dc
    elif missing := [name for name in _SCALES if name not in {**stated, **given}]:
        print(f"friqir: assuming the paper's {' and '.join(missing)}", file=sys.stderr)
    # The radar uses no preamble or pilots, so a preset's must not rule out a small signal.
    return waveform_from(arguments, preamble_symbols=2, pilots=2, **stated)


def _table(bursts: list[dict[str, Any]]) -> str:
    lines = ["    time (s)  range (m)  velocity (m/s)  peak (dB)  floor (dB)  over floor (dB)"]
    for burst in bursts:
        peak, floor = burst["peak"], burst["floor_db"]
        lines.append(
            f"{burst['time_s']:12.6f} {peak['range_m']:10.2f} {peak['velocity_mps']:15.2f} "
            f"{peak['power_db']:10.1f} {floor:11.1f} {peak['power_db'] - floor:16.1f}"
        )
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> Report:
    sent, received = (
        open_recording(arguments.tx),
        open_recording(arguments.rx, arguments.sigmf_channel),
    )
    refuse_to_overwrite(sent.paths + received.paths, [arguments.map, arguments.plot])
    wf = _waveform(arguments, sent, received)
    pair = RadarPair(wf, sent, received, **{key: getattr(arguments, key) for key in _MAP_OPTIONS})

    bursts: list[dict[str, Any]] = []
    spoiled: Counter[str] = Counter()
    status = Status.DONE
    with ExitStack() as outputs:
        if arguments.map:
            save_map = outputs.enter_context(write_maps(arguments.map, pair.axes.shape, bursts))
        if arguments.plot:
            from ..display import plots

            plots.picture_format(arguments.plot)
            picture = outputs.enter_context(whole_file(arguments.plot))
        if arguments.align and not pair.align():
            raise JobFailed(f"found no burst of {sent.name} in {received.name}", {"bursts": []})

        try:
            for start in pair.starts():
                try:
                    power = pair.map_at(start)
                except SpoiledBurst as reason:
                    spoiled[str(reason)] += 1
                    continue
                instant = instant_of(sent.metadata.captures, start)
                if not bursts:
                    first_map = power
                peak = asdict(pair.axes.peak(power))
                found = {
                    "time_s": instant / wf.sample_rate,
                    "floor_db": floor_db(power),
                    "peak": peak,
                }
                if arguments.map:
                    save_map(power)
                bursts.append({**found, "sample_start": instant + pair.offset})
        except KeyboardInterrupt:
            if not bursts:
                raise
            status = Status.INTERRUPTED

        data = {"bursts": bursts, "spoiled": spoiled.total(), "offset_samples": pair.offset}
        lost = "; ".join(f"lost {count} because {reason}" for reason, count in spoiled.items())
        if not bursts:
            raise JobFailed(f"no burst gave a map: {lost or f'{sent.name} is silent'}", data)
        if arguments.plot:
            title = f"Burst at {bursts[0]['time_s']:.6g} s"
            plots.save(plots.draw_maps({title: first_map}, pair.axes), picture, arguments.plot)

    if status is Status.INTERRUPTED:
        return Report(data, _table(bursts), status, f"interrupted after {len(bursts)} bursts")
    problem = f"of {len(bursts) + spoiled.total()} bursts, {lost}" if lost else ""
    return Report(data, _table(bursts), Status.FAILED if lost else Status.DONE, problem)
