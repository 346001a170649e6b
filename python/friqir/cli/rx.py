# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the bursts in a recording, and write the file that they carry.

The file appears only if it is whole. The waveform comes from the recording when it holds one.
"""

import argparse
from typing import Any

from ..apps.transfer import FileReceiver
from ..errors import JobFailed
from ..recording import Recording
from ..waveform import Waveform
from ._options import add_waveform_flags, refuse_to_overwrite, waveform_changes, waveform_from
from ._recordings import add_channel_flag, open_recording
from ._report import Report, progress_bar

_COLUMNS = {
    "sample_start": "d",
    "snr_db": ".1f",
    "evm_db": ".1f",
    "cfo_hz": ".0f",
    "clock_ppm": ".1f",
    "clipping": ".1%",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", help="SigMF, or a raw file")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the file received")
    add_channel_flag(parser, "the recording")
    add_waveform_flags(parser)


def _waveform(arguments: argparse.Namespace, recording: Recording) -> Waveform:
    metadata = recording.metadata
    if metadata.waveform and arguments.preset is None:
        return metadata.waveform.replace(**waveform_changes(arguments))
    stated = {"sample_rate": metadata.sample_rate, "carrier_freq": metadata.carrier_freq}
    return waveform_from(arguments, **{name: value for name, value in stated.items() if value})


def _table(bursts: list[dict[str, Any]]) -> str:
    lines = ["".join(f"{name:>13}" for name in _COLUMNS) + "  result"]
    for burst in bursts:
        cells = [
            "-" if burst[name] is None else format(burst[name], form)
            for name, form in _COLUMNS.items()
        ]
        lines.append("".join(f"{cell:>13}" for cell in cells) + f"  {burst.get('reason', 'good')}")
    return "\n".join(lines)


def run(arguments: argparse.Namespace) -> Report:
    recording = open_recording(arguments.recording, arguments.sigmf_channel)
    refuse_to_overwrite(recording.paths, [arguments.output])
    wf = _waveform(arguments, recording)
    with progress_bar(len(recording), "samples") as bar:
        reports, good, lost, size = FileReceiver(wf, recording, bar.update).run(arguments.output)

    bursts = [dict.fromkeys(_COLUMNS) | report for report in reports]
    data = {"bursts": bursts, "lost": lost, "whole": size is not None, "bytes": size or 0}
    if not bursts:
        raise JobFailed(f"found no burst of this waveform in {recording.name}", data)
    if size is None:
        problem = f"{good} good and {lost} lost bursts hold no whole file"
        raise JobFailed(f"{problem}, so {arguments.output} was not written", data, _table(bursts))
    text = f"{_table(bursts)}\nWrote {size} bytes to {arguments.output}."
    if lost:
        raise JobFailed(f"lost {lost} other bursts, which may have held more", data, text)
    return Report(data, text)
