# SPDX-License-Identifier: GPL-3.0-or-later
"""Map, detect and track objects, from recordings of what was sent and received.

The sent grid is demodulated from --tx, so any OFDM signal will do. The waveform comes from the
recordings when they hold one; flags change it.
"""

import argparse
from collections import Counter
from contextlib import ExitStack
from dataclasses import asdict

from ..errors import SpoiledBurst
from ..files import whole_file
from ..radar import WINDOWS, floor_db
from ..recording.captures import instant_of
from ..recording.map_file import write_maps
from ..recording.radar_pair import RadarPair
from ._options import (
    add_waveform_flags,
    boolean,
    number,
    refuse_to_overwrite,
)
from ._radar_waveform import radar_waveform
from ._recordings import add_channel_flag, open_recording
from ._report import JobFailed, Report, Status
from ._sense_cleaning import Cleaning, add_cleaning_flags
from ._sense_objects import Objects, add_object_flags, summary
from ._spool import Spool

_MAP_OPTIONS = (
    "window",
    "range_padding",
    "velocity_padding",
    "range_cells",
    "remove_ridges",
    "delay",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--tx", required=True, metavar="REC", help="the recording of what was sent")
    add("--rx", required=True, metavar="REC", help="the recording of what was received")
    add_channel_flag(parser, "--rx")
    origin = parser.add_mutually_exclusive_group().add_argument
    origin("--align", action="store_true", help="put the strongest path at range zero")
    origin("--delay", type=number, default=0, metavar="SAMPLES", help="take this off every range")
    add("--map", metavar="OUT.npy", help="save the maps as [burst, velocity, range]")
    add("--plot", metavar="OUT.png", help="save a picture of the last map and its tracks")
    add = parser.add_argument_group("map").add_argument
    add("--window", default="chebyshev", metavar="NAME", help=f"{', '.join(WINDOWS)} (chebyshev)")
    add("--range-padding", type=number, default=1, metavar="N", help="zero padding, a factor")
    add("--velocity-padding", type=number, default=1, metavar="N", help="zero padding, a factor")
    add("--range-cells", type=number, metavar="N", help="keep only the nearest (all)")
    about = "subtract each velocity's median (yes if the waveform has null_dc)"
    add("--remove-ridges", type=boolean, nargs="?", const=True, metavar="yes|no", help=about)
    add_cleaning_flags(parser)
    add_object_flags(parser)
    add_waveform_flags(parser)


def run(arguments: argparse.Namespace) -> Report:
    sent, received = (
        open_recording(arguments.tx),
        open_recording(arguments.rx, arguments.sigmf_channel),
    )
    paths = arguments.map, arguments.plot, arguments.detections, arguments.tracks
    refuse_to_overwrite(sent.paths + received.paths, [*paths, arguments.save_calibration])
    refuse_to_overwrite(filter(None, [arguments.calibration]), paths)
    wf = radar_waveform(arguments, sent, received)
    pair = RadarPair(wf, sent, received, **{key: getattr(arguments, key) for key in _MAP_OPTIONS})

    bursts = Spool()
    spoiled: Counter[str] = Counter()
    status = Status.DONE
    with ExitStack() as outputs:
        cleaning = Cleaning(wf, pair, arguments)
        objects = Objects(wf, arguments, outputs)
        if arguments.map:
            save_map = outputs.enter_context(write_maps(arguments.map, pair.axes.shape, bursts))
        if arguments.plot:
            from ..display import plots

            plots.picture_format(arguments.plot)
            picture = outputs.enter_context(whole_file(arguments.plot))
        if arguments.align and not pair.align():
            raise JobFailed(f"found no burst of {sent.name} in {received.name}", {"bursts": []})

        try:
            cleaning.learn_ahead()
            for index, start in enumerate(pair.starts()):
                instant = instant_of(sent.metadata.captures, start)
                time_s = instant / wf.sample_rate
                try:
                    echo, grid = cleaning.burst_at(start)
                    power = pair.map_of(echo, grid)
                    if not bursts:
                        objects.expect(grid)
                    found = objects.find(power, time_s)
                except SpoiledBurst as reason:
                    spoiled[str(reason)] += 1
                    continue
                last = f"Burst at {time_s:.6g} s", power, objects.tracks
                if arguments.map:
                    save_map(power)
                place = {"burst": index, "time_s": time_s, "sample_start": instant + pair.offset}
                levels = {"floor_db": floor_db(power), "peak": asdict(pair.axes.peak(power))}
                bursts.append({**place, **levels, **found})
        except KeyboardInterrupt:
            if not bursts:
                raise
            status = Status.INTERRUPTED

        data = {"bursts": bursts, "spoiled": spoiled.total(), "offset_samples": pair.offset}
        lost = "; ".join(f"lost {count} because {reason}" for reason, count in spoiled.items())
        if not bursts:
            raise JobFailed(f"no burst gave a map: {lost or f'{sent.name} is silent'}", data)
        objects.write_tables(bursts)
        cleaning.save()
        if arguments.plot:
            title, power, tracks = last
            figure = plots.draw_maps({title: power}, pair.axes, tracks={title: tracks})
            plots.save(figure, picture, arguments.plot)

    text = "" if arguments.json else summary(bursts)
    if status is Status.INTERRUPTED:
        return Report(data, text, status, f"interrupted after {len(bursts)} bursts")
    problem = f"of {len(bursts) + spoiled.total()} bursts, {lost}" if lost else ""
    return Report(data, text, Status.FAILED if lost else Status.DONE, problem)
