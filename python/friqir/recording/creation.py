# SPDX-License-Identifier: GPL-3.0-or-later
"""Starting a recording."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from .. import checks
from ..files import PathLike, whole_file
from ..waveform import Waveform
from .live_writer import LiveStream
from .locate import sigmf_paths
from .writer import RecordingWriter


@contextmanager
def write_recording(
    name: PathLike, wf: Waveform, live: bool = False, hardware: str = "", channels: int = 1
) -> Iterator[RecordingWriter]:
    """NAME.sigmf-data and NAME.sigmf-meta, which appear once the block has ended normally.

    A call that fails to write adds nothing. A `live` recording cannot be made again: it appears
    with its first samples, keeps all that fit the disk, stays valid however the block or the
    process ends, and keeps an earlier one as NAME.1 or the next free number, which it logs.
    `hardware` is for `core:hw`. With several `channels`, the writer takes [channel, sample].
    """
    data_path, meta_path = sigmf_paths(name)
    hardware = checks.text("hardware", hardware)
    if live:
        stream = LiveStream(name, wf, logging.getLogger("friqir").warning, hardware, channels)
        try:
            yield stream
            stream.finish()
        finally:
            stream.close()
        return
    with whole_file(meta_path) as meta, whole_file(data_path) as data:
        writer = RecordingWriter(data, wf, hardware, channels)
        yield writer
        writer.trim()
        meta.write(writer.description())
        meta.flush()  # so that a full disk shows before the data takes its name
