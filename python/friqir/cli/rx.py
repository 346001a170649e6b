# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the bursts in a recording, and write the file that they carry.

The file appears only if it is whole. The waveform comes from the recording when it holds one.
"""

import argparse
from collections.abc import Iterator
from typing import Any

from ..apps.spool import Spool
from ..apps.transfer import holds_symbols, receive_file
from ..apps.waveforms import link_waveform, open_recording
from ..link.sync.faults import likely_causes
from ..waveform import Waveform
from ._command import Report, progress_bar, say
from ._options import (
    add_channel_flag,
    add_datatype_flags,
    add_waveform_flags,
    given_fields,
    refuse_to_overwrite,
)

_COLUMNS = {
    "sample_start": "d",
    "snr_db": ".1f",
    "evm_db": ".1f",
    "cfo_hz": ".0f",
    "clock_ppm": ".1f",
    "clipping": ".1%",
}
_NO_PREAMBLE = (
    ", but OFDM symbols of its size: their bursts' start is missing, as when a transmitter comes "
    "on late, or else the waveform differs or the carrier is too far off"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "SigMF, raw, .npy, .npz, .mat, .wav or File Meta; FILE:NAME chooses an array"
    parser.add_argument("recording", metavar="RECORDING", help=about)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the file received")
    add_channel_flag(parser, "the recording")
    add_datatype_flags(parser)
    add_waveform_flags(parser)


def _result(burst: dict[str, Any]) -> str:
    notes = [burst["reason"]] if "reason" in burst else ["good", *likely_causes(burst)]
    if burst.get("iq_swapped"):
        notes.append("I and Q are swapped, or the spectrum is inverted, which was undone")
    return "; ".join(notes)


def _table(bursts: Spool, *after: str) -> Iterator[str]:
    yield "".join(f"{name:>13}" for name in _COLUMNS) + "  result"
    for burst in bursts:
        cells = ["-" if burst[key] is None else f"{burst[key]:{_COLUMNS[key]}}" for key in _COLUMNS]
        yield "\n" + "".join(f"{cell:>13}" for cell in cells) + f"  {_result(burst)}"
    yield from after


def run(arguments: argparse.Namespace) -> Report:
    recording = open_recording(
        arguments.recording, arguments.sigmf_channel, say, arguments.datatype
    )
    refuse_to_overwrite(recording.paths, [arguments.output])
    wf = link_waveform(recording, arguments.preset, given_fields(Waveform, arguments))
    with progress_bar(len(recording), "samples") as bar:
        reports, good, lost, size = receive_file(wf, recording, arguments.output, bar.update)

    bursts = Spool()
    for report in reports:
        bursts.append(dict.fromkeys(_COLUMNS) | report)
    data = {"bursts": bursts, "lost": lost, "whole": size is not None, "bytes": size or 0}
    if not bursts:
        problem = f"found no burst of this waveform in {recording.name}"
        if holds_symbols(wf, recording):
            problem += _NO_PREAMBLE
        return Report(data, "", problem)
    if size is None:
        problem = f"{good} good and {lost} lost bursts hold no whole file"
        return Report(data, _table(bursts), f"{problem}, so {arguments.output} was not written")
    problem = f"lost {lost} other bursts, which may have held more" if lost else ""
    return Report(data, _table(bursts, f"\nWrote {size} bytes to {arguments.output}."), problem)
