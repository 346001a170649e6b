# SPDX-License-Identifier: GPL-3.0-or-later
"""A file into a recording of bursts, and out of one again."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from .. import checks
from ..errors import InputError, SpoiledBurst
from ..files import PathLike, whole_file
from ..link import Reception, StreamReceiver, Transmitter, can_acquire
from ..link.framing.header import SEQUENCE_NUMBERS
from ..link.framing.packets import MAX_PACKET
from ..link.sync.prefix_match import has_prefixes
from ..recording import Recording, burst_at, burst_starts, write_recording
from ..recording.description import MAX_ANNOTATIONS
from ..waveform import Waveform
from .spool import Spool

_PIECE = 2**16
_SYMBOLS_A_LOOK, _MOST_LOOKS = 32, 256


def _read_payload(path: PathLike) -> bytes:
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


def send_file(
    wf: Waveform, path: PathLike | None, output: PathLike, bursts: int, period: float | None
) -> dict[str, int]:
    """Records at least so many bursts, `period` seconds apart, that carry the file `path`."""
    bursts = checks.integer("bursts", bursts, 1, MAX_ANNOTATIONS)
    gap, link, payload = _gap(wf, period), Transmitter(wf), b""
    if path is not None:
        payload = _read_payload(path)
        link.queue.push(payload)
        bursts = max(bursts, link.queue.bursts_for(len(payload)))
        checks.integer("the number of bursts for this payload", bursts, 1, MAX_ANNOTATIONS)
    with write_recording(output, wf, channels=wf.tx_antennas) as recording:
        for _ in range(bursts):
            recording.add_burst(link.next_burst()[0])
            recording.add_silence(gap)
    return {"bursts": bursts, "samples": recording.length, "payload_bytes": len(payload)}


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
        sequence = reception.report["sequence"] if reception.report["crc_ok"] else None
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


def holds_symbols(wf: Waveform, recording: Recording) -> bool:
    """Whether any of some stretches, spread over the recording, has this waveform's prefixes."""
    count = _SYMBOLS_A_LOOK * wf.symbol_len
    starts = range(0, len(recording) - 2 * wf.symbol_len, max(count, len(recording) // _MOST_LOOKS))
    return any(has_prefixes(wf, recording[start : start + count]) for start in starts)


def receive_file(
    wf: Waveform, recording: Recording, output: PathLike, on_progress: Callable[[int], object]
) -> tuple[Spool, int, int, int | None]:
    """A report for each burst found, the counts of good and lost ones, and the file's size.

    The file appears, and has a size, only if it is whole. `on_progress` counts samples searched.
    """
    link, reports, size = StreamReceiver(wf), Spool(), None

    def receptions() -> Iterator[Reception]:
        if not can_acquire(wf):
            for start in burst_starts(recording, wf):
                with suppress(SpoiledBurst):
                    yield link.receive_at(start, burst_at(recording, start, wf))
            return
        for start in range(0, len(recording), _PIECE):
            samples = recording[start : start + _PIECE]
            yield from link.push(samples)
            on_progress(len(samples))
        yield from link.finish()

    with suppress(EOFError), whole_file(output) as file:
        transmission = _Transmission(file)
        for reception in receptions():
            transmission.add(reception)
            reports.append(reception.report)
        if not transmission.is_whole:
            raise EOFError  # which discards the draft
        size = file.tell()
    return reports, link.good, link.spoiled + link.missed, size
