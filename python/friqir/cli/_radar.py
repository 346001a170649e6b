# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags and the text that the commands of the radar share."""

import argparse
from collections.abc import Iterable
from typing import Any

from ..apps.waveforms import open_radar, radar_waveform
from ..radar import RadarSettings
from ..recording.radar_pair import RadarPair
from ..waveform import Waveform
from . import _options as options
from ._command import number, say
from ._stages import add_stage_flag


def add_radar_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("radar")
    options.add_field_flags(group, RadarSettings, shows_defaults=True)
    add_stage_flag(group)
    add = group.add_argument
    add("--calibration", metavar="FILE", help="cancel ghosts, starting from this file")
    add("--save-calibration", metavar="OUT.json", help="cancel ghosts, and save what was learnt")
    for kind in "detections", "tracks", "objects":
        about = f"save every burst's {kind}, as .csv, .npy, .npz or .mat"
        add(f"--{kind}", metavar="OUT", help=about)


def add_pair_flags(parser: argparse.ArgumentParser, needs_tx: bool = True) -> None:
    add = parser.add_argument
    add("--tx", required=needs_tx, metavar="REC", help="the recording of what was sent")
    add("--rx", required=True, metavar="REC", help="the recording of what was received")
    options.add_channel_flag(parser, "--rx")
    about = "which channel of --tx, which may be the same file as --rx"
    add("--tx-channel", type=number, metavar="N", help=about)
    options.add_datatype_flags(parser, has_tx=True)
    add("--carrier-offset", type=number, default=0, metavar="HZ", help="take this off --rx")
    add("--swap-iq", action="store_true", help="swap the I and Q of --rx")


def open_pair(arguments: argparse.Namespace, *outputs: str | None) -> RadarPair:
    channels = arguments.tx_channel, arguments.sigmf_channel
    is_array = vars(arguments).get("array_spacing") is not None
    given = options.given_fields(Waveform, arguments)
    names = arguments.tx, arguments.rx
    antennas, datatypes = given.get("tx_antennas"), (arguments.datatype, arguments.tx_datatype)
    sent, received = open_radar(*names, *channels, is_array, say, antennas, *datatypes)
    options.refuse_to_overwrite(sent.paths + received.paths, outputs)
    wf = radar_waveform(sent, received, arguments.preset, given, say)
    radar = options.settings_from(RadarSettings, arguments)
    corrections = arguments.carrier_offset, arguments.swap_iq
    return RadarPair(radar.spec(wf), sent, received, radar.delay, *corrections, say)


def _table(heading: str, rows: Iterable[tuple[str, dict[str, Any]]]) -> list[str]:
    """Each row's text, and its record's angle if that has one. It is empty with no rows."""
    lines, has_angles = [], False
    for text, record in rows:
        has_angles = "angle_deg" in record
        lines.append(f"{text} {record['angle_deg']:12.1f}" if has_angles else text)
    return ["", heading + "  angle (deg)" * has_angles, *lines] if lines else []


def track_table(tracks: Iterable[dict[str, Any]]) -> list[str]:
    def row(track: dict[str, Any]) -> str:
        rate = f"{track['range_rate_mps']:.2f}" if track["hits"] > 1 else ""
        return (
            f"{track['id']:5}  {track['status']:9} {track['range_m']:10.2f} "
            f"{track['velocity_mps']:15.2f} {rate:>17} {track['power_db']:11.1f}"
        )

    order = {"confirmed": 0, "tentative": 1, "ghost": 2}
    seen = [track for track in tracks if not track["misses"] or track["status"] != "tentative"]
    seen.sort(key=lambda track: (order[track["status"]], track["range_m"]))
    heading = "track  status     range (m)  velocity (m/s)  range rate (m/s)  power (dB)"
    return _table(heading, ((row(track), track) for track in seen))


def object_table(objects: Iterable[dict[str, Any]]) -> list[str]:
    row = "{id:6} {range_m:10.2f} {velocity_mps:15.2f} {power_db:11.1f}".format_map
    by_range = sorted(objects, key=lambda found: found["range_m"])
    heading = "object  range (m)  velocity (m/s)  power (dB)"
    return _table(heading, ((row(found), found) for found in by_range))
