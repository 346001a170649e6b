# SPDX-License-Identifier: GPL-3.0-or-later
"""Write bursts that carry a file, as a SigMF recording."""

import argparse
from pathlib import Path

from .. import checks
from ..errors import InputError
from ..link import Transmitter
from ..link.packets import MAX_PACKET
from ..recording import write_recording
from ..recording.locate import sigmf_paths
from ..recording.metadata import MAX_ANNOTATIONS
from ..waveform import Waveform
from ._options import add_waveform_flags, number, refuse_to_overwrite, waveform_from
from ._report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--payload", metavar="FILE", help="the file to send, of 64 MiB at most (none)")
    add("--bursts", type=number, default=1, metavar="N", help="send at least this many (1)")
    add("--period", type=number, metavar="SECONDS", help="from one burst's start to the next")
    add("-o", "--output", required=True, metavar="NAME", help="NAME.sigmf-data and -meta")
    add_waveform_flags(parser)


def _read_payload(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            payload = file.read(MAX_PACKET + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(payload) > MAX_PACKET:
        raise InputError(f"the payload {path} is too large, and must have 64 MiB at most")
    return payload


def _gap(wf: Waveform, period: float | None) -> int:
    if period is None:
        return 0
    samples = round(checks.real("period", period, 0, 3600) * wf.sample_rate)
    if samples < wf.burst_len:
        raise checks.refusal("period", period, f"no shorter than a burst, {wf.burst_time:.9g} s")
    return samples - wf.burst_len


def run(arguments: argparse.Namespace) -> Report:
    wf = waveform_from(arguments)
    bursts = checks.integer("bursts", arguments.bursts, 1, MAX_ANNOTATIONS)
    gap = _gap(wf, arguments.period)
    data, meta = sigmf_paths(arguments.output)
    link = Transmitter(wf)
    payload = b""
    if arguments.payload is not None:
        refuse_to_overwrite([arguments.payload], [data, meta])
        payload = _read_payload(arguments.payload)
        link.queue.push(payload)
        bursts = max(bursts, link.queue.bursts_for(len(payload)))
        checks.integer("the number of bursts for this payload", bursts, 1, MAX_ANNOTATIONS)

    with write_recording(arguments.output, wf) as recording:
        for _ in range(bursts):
            recording.add_burst(link.next_burst()[0])
            recording.add_silence(gap)

    return Report(
        {
            "bursts": bursts,
            "samples": recording.length,
            "payload_bytes": len(payload),
            "data": str(data),
            "meta": str(meta),
        },
        f"Wrote {len(payload)} bytes in {bursts} burst{'s' * (bursts != 1)} to {data} "
        f"({recording.length} samples, {recording.length / wf.sample_rate:.4g} s).",
    )
