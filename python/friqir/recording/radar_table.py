# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections or tracks as CSV: a row for each, after its burst's number and time."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import fields

from ..radar.tracking import RECORDS


def _encoded(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def table_header(kind: str) -> bytes:
    return _encoded([["burst", "time_s", *(field.name for field in fields(RECORDS[kind]))]])


def table_rows(burst: int, time_s: float, records: Iterable[Mapping[str, object]]) -> bytes:
    """Each of `records` has all of its fields, in their order."""
    return _encoded([burst, time_s, *record.values()] for record in records)
