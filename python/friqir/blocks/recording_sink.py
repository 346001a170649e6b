# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import BURST_TAG, checks
from ..arrays import Complex
from ..files import PathLike, check_writable, file_name
from ..recording import RecordingWriter, write_recording
from ..recording.locate import sigmf_paths
from ..recording.writer import resume_recording
from ..waveform import Waveform
from ._python_block import WORK_DONE, PythonBlock
from ._radio_time import RX_TIME, time_from_pmt

_MOST_LOST = 2**44  # a longer step, like one back, means that the clock was set


class recording_sink(PythonBlock, gr.sync_block):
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
        gr.sync_block.__init__(self, type(self).__name__, [np.complex64], None)
        self._path = paths[0].absolute()
        self._files = ExitStack()
        self._writer: RecordingWriter | None = None
        self._finished: RecordingWriter | None = None
        self._burst_start: int | None = None  # of the burst that is under way
        self._number = -1
        self._origin: Fraction | None = None  # the radio's time, in samples, less the index
        self._overflows = 0
        self._full = False
        self._error: str | None = None

    def error(self) -> str | None:
        """Why not all the samples since the last start were kept, if they were not."""
        return self._error

    def overflow_count(self) -> int:
        """How many gaps the `rx_time` tags have shown."""
        return self._overflows

    def start(self) -> bool:
        self._burst_start, self._error = None, None
        try:
            self._writer = self._files.enter_context(
                resume_recording(self._path, self._finished)
                if self._finished
                else write_recording(self._path, self._wf, live=True)
            )
        except Exception as error:
            self._fail(error)
        return super().start()

    def stop(self) -> bool:
        writer, self._writer = self._writer, None
        try:
            written = writer and writer.length
            self._files.close()
            self._finished = writer or self._finished
            if writer and writer.length != written:
                self._fail("there was no room for the metadata after the last samples")
        except Exception as error:
            self._fail(error)
        return super().stop()

    def work(self, input_items: list[Complex], output_items: list[Complex]) -> int:
        try:
            if self._writer:
                self._write(self._writer, input_items[0])
        except Exception as error:
            self._fail(error)
            self.stop()
        return len(input_items[0]) if self._writer else WORK_DONE

    def _write(self, writer: RecordingWriter, samples: Complex) -> None:
        shift = writer.length - self.nitems_read(0)
        writer.add_samples(samples)
        stamps = self.get_tags_in_window(0, 0, len(samples), RX_TIME)
        for tag in sorted(stamps, key=lambda tag: tag.offset):
            self._follow_time(writer, tag.offset + shift, tag.value)
        tags = self.get_tags_in_window(0, 0, len(samples), pmt.intern(BURST_TAG))
        for tag in sorted(tags, key=lambda tag: tag.offset):
            if tag.offset + shift != self._burst_start:
                self._mark_if_whole(writer, tag.offset + shift)
                self._burst_start = tag.offset + shift
                counted_on = (self._number + 1) % 2**64
                self._number = pmt.to_uint64(tag.value) if pmt.is_uint64(tag.value) else counted_on
        self._mark_if_whole(writer, writer.length)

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
        if not marked and not self._full:
            self._full = True
            self.logger.warn("the metadata is full: further bursts and gaps are not marked")

    def _fail(self, error: object) -> None:
        if self._error is None:
            cause = getattr(error, "strerror", None) or error
            self._error = f"gave up recording to {self._path}: {cause}"
            self.logger.error(self._error)
