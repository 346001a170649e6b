# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from .. import checks
from ..files import PathLike, check_writable, file_name
from ..radar.records import RECORDS
from ..recording.radar_table import TableFile, table_header, table_rows
from ._message_block import MessageBlock
from ._radar_messages import RadarMessage


class csv_sink(MessageBlock):
    """Writes detections, tracks or objects to a CSV file, which appears when the flowgraph stops.

    In: the messages of a `radar_processor`, a `cfar_detector` or a `tracker`, on the port that
    `kind` names: ``detections``, ``tracks`` or ``objects``.

    A name that ends in .npy, .npz or .mat gets that format.

    The first message decides whether there are columns for angles. A restart or an unlock adds to
    the file. If writing fails, the file stays as it was at the last stop, and `error` says why.
    """

    def __init__(self, name: PathLike, kind: str = "tracks") -> None:
        self._path = Path(file_name("name", name)).absolute()
        check_writable(name)
        super().__init__(checks.choice("kind", kind, RECORDS))
        self._table, self._files = TableFile(self._path), ExitStack()
        self._file: IO[bytes] | None = None
        self._has_angles: bool | None = None  # until there is a message
        self._written = False
        self._error: str | None = None

    def error(self) -> str | None:
        """Why the messages since the last start were not kept, if they were not."""
        return self._error

    def start(self) -> None:
        self._error = None
        try:
            adding = self._written and self._path.exists()
            self._file = self._files.enter_context(self._table.opened(adding))
            if not adding:
                self._has_angles = None
        except Exception as error:
            self._abandon(error)

    def stop(self) -> None:
        try:
            if self._file is not None and self._has_angles is None:
                self._file.write(table_header(self._kind))
            self._files.close()
            if self._file is not None:
                self._written, self._file = self._has_angles is not None, None
        except Exception as error:
            self._abandon(error)

    def process(self, message: RadarMessage) -> None:
        if self._file is None:
            raise OSError(self._error)
        if message.records and self._has_angles not in (None, message.has_angles):
            raise ValueError("records with and without angles cannot share a file")
        try:
            if self._has_angles is None:
                self._has_angles = message.has_angles
                self._file.write(table_header(self._kind, message.has_angles))
            self._file.write(table_rows(message.burst, message.time_s, map(vars, message.records)))
        except OSError as error:
            self._abandon(error)
            raise

    def _abandon(self, error: Exception) -> None:
        with suppress(Exception), self._files:
            raise error  # through the open file, which then undoes what it wrote
        self._file = None
        self._error = f"gave up writing {self._path}: {getattr(error, 'strerror', None) or error}"
        self.logger.error(self._error)
