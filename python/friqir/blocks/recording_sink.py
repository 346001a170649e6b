# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack, suppress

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


class recording_sink(PythonBlock, gr.sync_block):
    """Writes NAME.sigmf-data and NAME.sigmf-meta, which appear when the flowgraph stops.

    In: samples. Each whole burst that has a `burst_start` tag gets an annotation.

    A restart or an unlock adds to the recording. If writing fails, the files stay as they were at
    the last stop, the block ends, and `error` says why.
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
        self._full = False
        self._error: str | None = None

    def error(self) -> str | None:
        """Why the samples since the last start were not kept, if they were not."""
        return self._error

    def start(self) -> bool:
        self._burst_start, self._error = None, None
        try:
            self._writer = self._files.enter_context(
                resume_recording(self._path, self._finished)
                if self._finished
                else write_recording(self._path, self._wf)
            )
        except Exception as error:
            self._abandon(error)
        return True

    def stop(self) -> bool:
        try:
            self._files.close()
            self._finished, self._writer = self._writer or self._finished, None
        except Exception as error:
            self._abandon(error)
        return True

    def work(self, input_items: list[Complex], output_items: list[Complex]) -> int:
        try:
            if self._writer:
                self._write(self._writer, input_items[0])
        except Exception as error:
            self._abandon(error)
        return len(input_items[0]) if self._writer else WORK_DONE

    def _write(self, writer: RecordingWriter, samples: Complex) -> None:
        shift = writer.length - self.nitems_read(0)
        writer.add_samples(samples)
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
        if not writer.mark_burst(self._burst_start, self._number) and not self._full:
            self._full = True
            self.logger.warn("the metadata is full: further bursts are recorded, but not marked")
        self._burst_start = None

    def _abandon(self, error: Exception) -> None:
        with suppress(Exception), self._files:
            raise error  # through the open files, which then undo what they wrote
        self._writer = None
        cause = getattr(error, "strerror", None) or error
        self._error = f"gave up recording to {self._path}: {cause}"
        self.logger.error(self._error)
