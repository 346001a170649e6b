# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections, tracks or objects as CSV: a row for each, after its burst's number and time."""

from collections.abc import Iterable, Mapping
from dataclasses import fields

from ..files import csv_bytes
from ..radar.records import ARRAY_RECORDS, RECORDS


def table_header(kind: str, angles: bool = False) -> bytes:
    record = (ARRAY_RECORDS if angles else RECORDS)[kind]
    return csv_bytes([["burst", "time_s", *(field.name for field in fields(record))]])


def table_rows(burst: int, time_s: float, records: Iterable[Mapping[str, object]]) -> bytes:
    """Each of `records` has all of its fields, in their order."""
    return csv_bytes([burst, time_s, *record.values()] for record in records)
