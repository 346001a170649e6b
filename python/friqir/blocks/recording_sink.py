# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

import pmt

from .. import BURST_TAG, checks
from ..files import PathLike, check_writable, file_name
from ..recording import RecordingWriter, write_recording
from ..recording.locate import sigmf_paths
from ..recording.writer import resume_recording
from ..waveform import Waveform
from ._radio_time import time_from_pmt
from .runtime import Block, Piece, stream_port

_MOST_LOST = 2**44  # a longer step, like one back, means that the clock was set


class recording_sink(Block):
    """Writes NAME.sigmf-data and NAME.sigmf-meta, which appear when the flowgraph stops.

    In: samples. Each whole burst that has a `burst_start` tag gets an annotation. Where `rx_time`
    tags show that a radio lost samples, a new capture says how many.

    A restart or an unlock adds to the recording. If writing fails, as on a full disk, the files
    keep what fitted, the block ends, and `error` says why.
    """

    def __init__(self, wf: Waveform, name: PathLike) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        paths = sigmf_paths(file_name("name", name))
        for path in paths:
            check_writable(path)
        super().__init__([stream_port(2**18, 2**15)])
        self._path = paths[0].absolute()
        self._files = ExitStack()
        self._writer: RecordingWriter | None = None
        self._finished: RecordingWriter | None = None
        self._burst_start: int | None = None  # of the burst that is under way
        self._number = -1
        self._origin: Fraction | None = None  # the radio's time, in samples, less the index
        self._overflows = 0
        self._error: str | None = None

    def error(self) -> str | None:
        """Why not all the samples since the last start were kept, if they were not."""
        return self._error

    def overflow_count(self) -> int:
        """How many gaps the `rx_time` tags have shown."""
        return self._overflows

    def start(self) -> None:
        self._burst_start, self._error = None, None
        try:
            self._writer = self._files.enter_context(
                resume_recording(self._path, self._finished)
                if self._finished
                else write_recording(self._path, self._wf, live=True)
            )
        except Exception as error:
            self._fail(error)

    def stop(self) -> None:
        writer, self._writer = self._writer, None
        try:
            written = writer and writer.length
            self._files.close()
            self._finished = writer or self._finished
            if writer and writer.length != written:
                self._fail("there was no room for the metadata after the last samples")
        except Exception as error:
            self._fail(error)

    def work(self, batch: list[list[Piece]]) -> bool:
        try:
            if self._writer:
                self._write(self._writer, batch[0][0])
        except Exception as error:
            self._fail(error)
            self.stop()
        return self._writer is not None

    def _write(self, writer: RecordingWriter, piece: Piece) -> None:
        first = writer.length
        writer.add_samples(piece.items)
        for offset, key, value in piece.tags:
            if key == "rx_time":
                self._follow_time(writer, first + offset, value)
            elif key == BURST_TAG:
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

    def _follow_time(self, writer: RecordingWriter, index: int, stamp: Any) -> None:
        try:
            origin = time_from_pmt(stamp) * Fraction(self._wf.sample_rate) - index
        except Exception:
            return  # some other block's tag of that name
        lost = 0 if self._origin is None else round(origin - self._origin)
        self._origin = origin
        if index and 0 < lost < _MOST_LOST:
            self._overflows += 1
            self._warn_unless(writer.mark_loss(index, lost))

    def _warn_unless(self, marked: bool) -> None:
        if not marked:
            self.warn_once("the metadata is full: further bursts and gaps are not marked")

    def _fail(self, error: object) -> None:
        if self._error is None:
            cause = getattr(error, "strerror", None) or error
            self._error = f"gave up recording to {self._path}: {cause}"
            self.logger.error(self._error)
