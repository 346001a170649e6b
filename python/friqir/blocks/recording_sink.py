# SPDX-License-Identifier: GPL-3.0-or-later
import math
from fractions import Fraction
from typing import Any

import pmt

from .. import BURST_TAG, checks
from ..files import PathLike, check_writable, file_name
from ..radar.cpi import MAX_ANTENNAS
from ..recording import RecordingWriter
from ..recording.live_writer import LiveStream
from ..recording.locate import sigmf_paths
from ..waveform import Waveform
from ._radio_state import RadioState, hertz_in
from ._radio_time import time_from_pmt
from .runtime import Block, Piece, stream_port

_MOST_LOST = 2**44  # a longer step, like one back, means that the clock was set
_RADIO_TAGS = ("rx_time", "rx_rate", "rx_freq")


class recording_sink(Block):
    """Writes NAME.sigmf-data and NAME.sigmf-meta, which are valid from the first samples on.

    In: samples. Each whole burst that has a `burst_start` tag gets an annotation. A new capture
    starts where `rx_time` tags show lost samples, `rx_freq` a retune, or the radio another gain.

    An earlier recording becomes NAME.1, or takes the next free number. A restart or an unlock adds
    to the recording. If writing fails, as on a full disk, the files keep what fitted, the block
    ends, and `error` says why.

    Args:
        sink, source: the radio's UHD or Soapy blocks, or functions that return them. Its name and
            gains are read from these.
        hardware: more text for `core:hw`.
        antennas: its inputs, each a channel of the recording. The first one's tags count.
    """

    def __init__(
        self,
        wf: Waveform,
        name: PathLike,
        sink: Any = None,
        source: Any = None,
        hardware: str = "",
        antennas: int = 1,
    ) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        paths = sigmf_paths(file_name("name", name))
        for path in paths:
            check_writable(path)
        self._antennas = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        super().__init__([stream_port(2**18, 2**15)] * self._antennas)
        self._path = paths[0].absolute()
        self._radio = RadioState(sink, source, hardware, self.warn_once)
        self._writer: LiveStream | None = None
        self._burst_start: int | None = None  # of the burst that is under way
        self._number = -1
        self._rate = Fraction(wf.sample_rate)
        self._stamp: tuple[int, Fraction] | None = None  # the last `rx_time`, after its index
        self._is_dated = False
        self._overflows = 0
        self._error: str | None = None

    def error(self) -> str | None:
        """Why not all the samples since the last start were kept, if they were not."""
        return self._error

    def overflow_count(self) -> int:
        """How many gaps the `rx_time` tags have shown."""
        return self._overflows

    def start(self) -> None:
        self._burst_start, self._is_dated, self._error = None, False, None
        self._radio.forget()
        try:
            if not (self._writer and self._writer.reopen()):
                self._writer, self._stamp = None, None
        except Exception as error:
            self._fail(error)

    def stop(self) -> None:
        try:
            if self._error is None:
                self._open().finish()
            elif self._writer:
                self._writer.close()
        except Exception as error:
            self._fail(error)

    def work(self, batch: list[list[Piece]]) -> bool:
        try:
            if self._error is None:
                self._write(self._open(), batch[0])
        except Exception as error:
            self._fail(error)
            self.stop()
        return self._error is None

    def _open(self) -> LiveStream:
        if self._writer is None:
            hardware = self._radio.hardware()
            self._writer = LiveStream(
                self._path, self._wf, self.logger.warn, hardware, self._antennas
            )
        return self._writer

    def _write(self, writer: RecordingWriter, pieces: list[Piece]) -> None:
        first, piece, samples = writer.length, pieces[0], pieces[0].items
        # A capture is noted before its samples are written, so that none is ever under another.
        stretches: dict[int, dict[str, Any]] = {0: {}}
        for offset, key, value in piece.tags:
            if key in _RADIO_TAGS:
                stretches.setdefault(offset, {})[key] = value
        starts = sorted(stretches)
        try:
            for start, end in zip(starts, [*starts[1:], len(samples)], strict=True):
                self._follow_radio(writer, stretches[start], len(samples) - start)
                writer.add_samples(
                    [one.items[start:end] for one in pieces] if pieces[1:] else samples[start:end]
                )
        finally:  # a full disk keeps some of the piece
            for offset, key, value in piece.tags:
                if key == BURST_TAG and first + offset < writer.length:
                    self._begin_burst(writer, first + offset, value)
            self._mark_if_whole(writer, writer.length)

    def _begin_burst(self, writer: RecordingWriter, index: int, mark: Any) -> None:
        self._mark_if_whole(writer, index)
        number = pmt.to_uint64(mark) if pmt.is_uint64(mark) else None
        if self._burst_start is not None and (index == self._burst_start or number == self._number):
            return  # as Add and File Meta Source repeat a tag
        self._burst_start = index
        self._number = (self._number + 1) % 2**64 if number is None else number

    def _mark_if_whole(self, writer: RecordingWriter, end: int) -> None:
        if self._burst_start is None or end - self._burst_start < self._wf.burst_len:
            return
        self._warn_unless(writer.mark_burst(self._burst_start, self._number))
        self._burst_start = None

    def _follow_radio(self, writer: RecordingWriter, tags: dict[str, Any], waiting: int) -> None:
        """Takes the tags of the next sample, which is the first of so many that wait."""
        rate = hertz_in(tags.get("rx_rate", pmt.PMT_NIL))
        if rate and math.isclose(rate, self._wf.sample_rate, rel_tol=1e-4):
            self._rate = Fraction(rate)  # or a radio that is 1 ppm slow would seem to lose samples
        now = _time_in(tags.get("rx_time"))
        if now is not None and self._follow_time(writer, now):
            self._is_dated = True
        capture = self._radio.settings()
        if frequency := hertz_in(tags.get("rx_freq", pmt.PMT_NIL)):
            capture = capture | {"frequency": frequency}
        date = None if self._is_dated else self._radio.date_of(now, waiting / self._wf.sample_rate)
        self._is_dated = True
        self._warn_unless(writer.mark_capture(time=date, **capture))

    def _follow_time(self, writer: RecordingWriter, now: Fraction) -> bool:
        """Marks a gap, if there is one. Returns whether the clock has run on from the last tag."""
        last, self._stamp = self._stamp, (writer.length, now)
        if last is None or not writer.length:
            return False
        lost = round((now - last[1]) * self._rate) - (writer.length - last[0])
        if 0 < lost < _MOST_LOST:
            self._overflows += 1
            self._warn_unless(writer.mark_loss(writer.length, lost))
        return 0 <= lost < _MOST_LOST

    def _warn_unless(self, marked: bool) -> None:
        if not marked:
            self.warn_once("the metadata is full: further bursts, gaps and retunes are not marked")

    def _fail(self, error: object) -> None:
        if self._error is None:
            cause = getattr(error, "strerror", None) or error
            self._error = f"gave up recording to {self._path}: {cause}"
            self.logger.error(self._error)


def _time_in(tag: Any) -> Fraction | None:
    try:
        return None if tag is None else time_from_pmt(tag)
    except Exception:
        return None  # some other block's tag of that name
