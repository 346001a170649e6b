# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing samples that cannot be taken again."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

from numpy.typing import ArrayLike

from ..files import Draft, PathLike, check_writable, open_to_change
from ..waveform import Waveform
from .captures import Capture
from .description import burst_entry, capture_entry, global_entry
from .earlier import set_aside
from .live_metadata import LiveMetadata
from .locate import sigmf_paths, sigmf_stem
from .writer import RecordingWriter, checked_channels

Say = Callable[[str], object]

_FIRST_PIECE = 512  # samples


def _target(path: Path) -> Path:
    """A link that leads nowhere yet is followed. One to an earlier recording will be set aside."""
    if not path.exists():
        return Path(os.path.realpath(path))
    check_writable(path)
    return path.absolute()


class LiveWriter(RecordingWriter):
    """Once `publish` has named them, its files are a valid recording at every moment.

    A capture reaches the metadata before its samples are written, and an annotation after its own.
    """

    def __init__(self, name: PathLike, wf: Waveform, hardware: str = "", channels: int = 1) -> None:
        channels = checked_channels(channels)
        self._path, meta_path = (_target(path) for path in sigmf_paths(name))
        self._draft: Draft | None = Draft(self._path)
        super().__init__(self._draft.file, wf, hardware, channels)
        self._meta = LiveMetadata(meta_path, global_entry(wf, self._hardware, channels))
        self._last_noted: Capture | None = None
        self._left: tuple[int, int, int] | None = None

    @property
    def is_published(self) -> bool:
        return self._draft is None

    def add_samples(self, samples: ArrayLike) -> None:
        self._note()
        super().add_samples(samples)

    def add_silence(self, samples: int) -> None:
        self._note()
        super().add_silence(samples)

    def mark_burst(self, start: int, number: int | None = None) -> bool:
        is_marked = super().mark_burst(start, number)
        self._note()
        return is_marked

    def mark_loss(self, index: int, samples: int) -> bool:
        is_marked = super().mark_loss(index, samples)
        if index < self.length:  # otherwise a retune may yet join the same capture
            self._note()
        return is_marked

    def close(self) -> None:
        """Finishes the files, or removes them if they were never published."""
        if self._draft is not None:
            self._draft.discard()
        elif not self._file.closed:
            with self._file:
                self.trim()
                self._meta.close(self.description())
                self._left = _identity(os.fstat(self._file.fileno()))

    def reopen(self) -> bool:
        """Goes on after `close`. Returns False if the data has been moved or changed since."""
        if not self._path.is_file() or _identity(self._path.stat()) != self._left:
            return False
        self._meta.publish(self._meta.draft())
        self._file = open_to_change(self._path)
        return True

    def _note(self) -> None:
        """Brings the metadata up to date."""
        meta = self._meta
        if self._last_noted and self._last_noted != self._captures[meta.count("captures") - 1]:
            meta.drop_last("captures")
        for capture in self._captures[meta.count("captures") :]:
            self._last_noted = capture
            meta.add("captures", capture_entry(capture))
        for start in self.burst_starts[meta.count("annotations") :]:
            meta.add("annotations", burst_entry(self._wf, start, self._numbers.get(start)))

    @staticmethod
    def publish(
        writers: Sequence["LiveWriter"], stem: str, endings: Sequence[str], say: Say
    ) -> None:
        """Gives each writer's files their name, STEM + ending, and keeps what had those names.

        All that takes room on the disk comes first, so that a full one changes nothing.
        """
        with ExitStack() as undo:
            drafts = []
            for writer in writers:
                writer._note()
                drafts.append(writer._meta.draft())
                undo.callback(drafts[-1].discard)
            kept = set_aside(stem, endings)
            for writer, draft in zip(writers, drafts, strict=True):
                writer._meta.publish(draft)
                if writer._draft is not None:
                    writer._draft.publish()
                writer._draft = None
            undo.pop_all()
        if kept:
            say(kept)


class LiveStream(LiveWriter):
    """One recording, which takes its name with its first samples."""

    def __init__(
        self, name: PathLike, wf: Waveform, say: Say, hardware: str = "", channels: int = 1
    ) -> None:
        super().__init__(name, wf, hardware, channels)
        self._stem, self._say = sigmf_stem(Path(name).absolute()), say

    def add_burst(self, samples: ArrayLike) -> None:
        """Whole or not at all."""
        before = self.length
        try:
            super().add_burst(samples)
        except OSError:
            self.length = before if self.length < before + self._wf.burst_len else self.length
            raise

    def add_samples(self, samples: ArrayLike) -> None:
        """If the disk fills, the whole samples that fitted are kept."""
        rest = self._by_channel(samples)
        if not self.is_published:  # early, while the disk has room for the metadata
            super().add_samples(rest[:, :_FIRST_PIECE])
            rest = rest[:, _FIRST_PIECE:]
            if self.length:
                self.publish([self], self._stem, [""], self._say)
        try:
            super().add_samples(rest)
        except OSError:
            self.length = os.fstat(self._file.fileno()).st_size // self._stride
            raise

    def finish(self) -> None:
        """Closes. With no samples, it leaves an empty recording only where there is no other."""
        try:
            if self.is_published:
                return
            if self.length or not any(path.exists() for path in sigmf_paths(self._stem)):
                self.publish([self], self._stem, [""], self._say)
            else:
                self._say(f"nothing was recorded, so {self._stem} is still the earlier recording")
        finally:
            self.close()


def _identity(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns
