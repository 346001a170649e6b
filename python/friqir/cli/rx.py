# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the bursts in a recording, and write the file that they carry.

The file appears only if it is whole. The waveform comes from the recording when it holds one.
"""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from ..errors import SpoiledBurst
from ..files import whole_file
from ..link import Reception, StreamReceiver, can_acquire
from ..link.header import SEQUENCE_NUMBERS
from ..recording import Recording, burst_at, burst_starts
from ..waveform import Waveform
from ._options import add_waveform_flags, refuse_to_overwrite, waveform_changes, waveform_from
from ._recordings import add_channel_flag, open_recording
from ._report import JobFailed, Report, Status, progress_bar

_PIECE = 2**20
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


class _Transmission:
    """Collects the packets of one unbroken row of bursts, from a sender's very first on.

    A recording of a transmission played in a loop holds several, and the first whole one counts.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._expected: int | None = None
        self._packets = 0
        self._is_broken = self._is_sealed = False
        self.is_whole = False

    def add(self, reception: Reception) -> None:
        sequence = reception.report.get("sequence")
        if sequence == 0 and self._expected != 0:
            self._is_sealed |= self.is_whole
            if not self._is_sealed:
                self._file.truncate(self._file.seek(0))
                self._expected, self._packets, self._is_broken = 0, 0, False
        if self._is_sealed:
            return
        self._is_broken |= sequence is None or sequence != self._expected
        self._expected = None if sequence is None else (sequence + 1) % SEQUENCE_NUMBERS
        if not self._is_broken:
            self._file.writelines(packet.data for packet in reception.packets)
            self._packets += len(reception.packets)
            self.is_whole = self._packets > 0 and not reception.is_within_a_packet
        elif self._packets > 1 or reception.packets or reception.is_within_a_packet:
            self.is_whole = False  # not the one packet of `friqir tx`, so more may be missing


def _waveform(arguments: argparse.Namespace, recording: Recording) -> Waveform:
    metadata = recording.metadata
    if metadata.waveform and arguments.preset is None:
        return metadata.waveform.replace(**waveform_changes(arguments))
    stated = {"sample_rate": metadata.sample_rate, "carrier_freq": metadata.carrier_freq}
    return waveform_from(arguments, **{name: value for name, value in stated.items() if value})


def _receptions(wf: Waveform, link: StreamReceiver, recording: Recording) -> Iterator[Reception]:
    if not can_acquire(wf):
        for start in burst_starts(recording, wf):
            with suppress(SpoiledBurst):
                yield link.receive_at(start, burst_at(recording, start, wf))
        return
    with progress_bar(len(recording), "samples") as bar:
        for start in range(0, len(recording), _PIECE):
            samples = recording[start : start + _PIECE]
            yield from link.push(samples)
            bar.update(len(samples))
    yield from link.finish()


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
    link = StreamReceiver(wf)

    bursts = []
    with whole_file(arguments.output) as file:
        transmission = _Transmission(file)
        for reception in _receptions(wf, link, recording):
            transmission.add(reception)
            bursts.append({**dict.fromkeys(_COLUMNS), **reception.report})
        lost = link.spoiled + link.missed
        data = {"bursts": bursts, "lost": lost, "whole": transmission.is_whole, "bytes": 0}
        if not bursts:
            raise JobFailed(f"found no burst of this waveform in {recording.name}", data)
        if not transmission.is_whole:
            problem = f"{link.good} good and {lost} lost bursts hold no whole file"
            raise JobFailed(
                f"{problem}, so {arguments.output} was not written", data, _table(bursts)
            )
        data["bytes"] = file.tell()

    text = f"{_table(bursts)}\nWrote {data['bytes']} bytes to {arguments.output}."
    if lost:
        return Report(
            data, text, Status.FAILED, f"lost {lost} other bursts, which may have held more"
        )
    return Report(data, text)
