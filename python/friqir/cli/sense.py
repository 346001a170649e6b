# SPDX-License-Identifier: GPL-3.0-or-later
"""Build a range-Doppler map of each burst, from recordings of what was sent and received.

The sent grid is demodulated from --tx, so any OFDM signal will do. The waveform comes from the
recordings when they hold one; flags change it.
"""

import argparse
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from ..errors import InputError, SpoiledBurst
from ..files import whole_file
from ..radar import WINDOWS, floor_db
from ..recording import Recording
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
from ._report import JobFailed, Report, Status

_MAP_OPTIONS = ("window", "range_padding", "velocity_padding", "remove_ridges", "delay")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tx", required=True, metavar="REC", help="the recording of what was sent")
    add("--rx", required=True, metavar="REC", help="the recording of what was received")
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


def _waveform(arguments: argparse.Namespace, sent: Recording, received: Recording) -> Waveform:
    ours, theirs = sent.metadata, received.metadata
    if len({ours.sample_rate, theirs.sample_rate} - {None}) > 1 and not arguments.sample_rate:
        raise InputError(
            f"{sent.name} has {ours.sample_rate:.9g} samples a second and {received.name} has "
            f"{theirs.sample_rate:.9g}; if both really have the same, give it with --sample-rate"
        )
    recorded = ours.waveform or theirs.waveform
    if recorded and arguments.preset is None:
        return recorded.replace(**waveform_changes(arguments))
    stated = {
        name: value
        for name in ("sample_rate", "carrier_freq")
        if (value := getattr(ours, name) or getattr(theirs, name))
    }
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
    sent, received = Recording(arguments.tx), Recording(arguments.rx)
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
                if not bursts:
                    first_map = power
                peak = asdict(pair.axes.peak(power))
                found = {
                    "time_s": start / wf.sample_rate,
                    "floor_db": floor_db(power),
                    "peak": peak,
                }
                if arguments.map:
                    save_map(power)
                bursts.append({**found, "sample_start": start + pair.offset})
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
