# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections, tracks or objects as a table: a row for each, after its burst's number and time."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from itertools import islice
from typing import IO

import numpy as np

from ..array_files import VERSION, format_of
from ..arrays import Array
from ..errors import writing
from ..files import PathLike, csv_bytes, scratch_file, whole_addition, whole_file
from ..radar.records import ARRAY_RECORDS, RECORDS

# Other columns are floats.
_TYPES = {"burst": "u8", "id": "i8", "hits": "i8", "misses": "i8", "status": "U16"}
_ROWS_AT_ONCE = 4096


def table_header(kind: str, angles: bool = False) -> bytes:
    record = (ARRAY_RECORDS if angles else RECORDS)[kind]
    return csv_bytes([["burst", "time_s", *(field.name for field in fields(record))]])


def table_rows(burst: int, time_s: float, records: Iterable[Mapping[str, object]]) -> bytes:
    """Each of `records` has all of its fields, in their order."""
    return csv_bytes([burst, time_s, *record.values()] for record in records)


class TableFile:
    """Takes CSV text, and stores it in the format of its name's ending. An unknown one is CSV.

    A .npy file has a structured array. A .npz or .mat file has a variable for each column.
    """

    def __init__(self, path: PathLike) -> None:
        self._path, self._format = path, format_of(path, fallback=".csv")
        self._text: IO[bytes] | None = None  # what a file of arrays is made from
        self._saved_bytes = 0

    def __del__(self) -> None:
        if text := getattr(self, "_text", None):
            text.close()

    @contextmanager
    def opened(self, adding: bool = False) -> Iterator[IO[bytes]]:
        """The file changes only if the block ends normally. `adding` keeps its earlier rows."""
        if self._format == ".csv":
            with (whole_addition if adding else whole_file)(self._path) as file:
                yield file
            return
        text = self._text = self._text or scratch_file()
        text.truncate(text.seek(self._saved_bytes if adding else 0))
        with whole_file(self._path) as file:
            yield text
            with writing(self._path), scratch_file() as room:
                self._write(file, _parsed(text, room))
        self._saved_bytes = text.tell()

    def _write(self, file: IO[bytes], table: Array) -> None:
        if self._format == ".npy":
            np.lib.format.write_array_header_1_0(
                file, np.lib.format.header_data_from_array_1_0(table)
            )
            file.write(table.view(np.uint8).data)
            return
        columns = {name: table[name] for name in table.dtype.names or ()}
        if self._format == ".npz":
            np.savez(file, **columns, format_version=VERSION)
            return
        from scipy.io import savemat

        if "status" in columns:  # a cell array, as rows of characters would be padded with blanks
            columns["status"] = columns["status"].astype(object)
        savemat(file, columns | {"format_version": VERSION}, oned_as="column")


def _parsed(text: IO[bytes], room: IO[bytes]) -> Array:
    """The table as a structured array, whose bytes stay in the file `room`."""
    text.seek(0)
    rows = csv.reader(line.decode() for line in text)
    row_type = np.dtype([(name, _TYPES.get(name, "f8")) for name in next(rows)])
    while some := [*map(tuple, islice(rows, _ROWS_AT_ONCE))]:
        room.write(np.array(some, row_type).tobytes())
    room.flush()
    return np.memmap(room, row_type, "r") if room.tell() else np.empty(0, row_type)
