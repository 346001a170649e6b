# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's records as messages: a PMT dict for each burst, with a vector of dicts in it."""

from collections.abc import Sequence
from dataclasses import MISSING, fields
from functools import cache
from typing import Any, NamedTuple

import pmt

from ..radar.records import ARRAY_RECORDS, RECORDS

_BURST, _TIME = pmt.intern("burst"), pmt.intern("time_s")
_HAS_ANGLES, _ANGLE = pmt.intern("has_angles"), pmt.intern("angle_deg")
# pmt.to_pmt and pmt.to_python try one type after another, which takes many times longer.
_TO_PMT = {float: pmt.from_double, int: pmt.from_long, str: pmt.intern}
_FROM_PMT = {float: pmt.to_double, int: pmt.to_long, str: pmt.symbol_to_string}


@cache
def _fields(record: type) -> list[tuple[Any, Any]]:
    return [(pmt.intern(field.name), field) for field in fields(record)]


class RadarMessage(NamedTuple):
    """`kind` is a key of `RECORDS`. `has_angles` marks an array's message, even an empty one."""

    kind: str
    burst: int
    time_s: float
    records: Sequence[Any]
    has_angles: bool = False

    def to_pmt(self) -> Any:
        vector = pmt.make_vector(len(self.records), pmt.PMT_NIL)
        for index, record in enumerate(self.records):
            pmt.vector_set(vector, index, _entry(self.kind, record))
        message = pmt.dict_add(pmt.make_dict(), pmt.intern(self.kind), vector)
        if self.has_angles:
            message = pmt.dict_add(message, _HAS_ANGLES, pmt.PMT_T)
        message = pmt.dict_add(message, _TIME, pmt.from_double(self.time_s))
        return pmt.dict_add(message, _BURST, pmt.from_uint64(self.burst))

    @classmethod
    def from_pmt(cls, kind: str, message: Any) -> "RadarMessage":
        """Raises `ValueError` for anything else. Fields that have a default may be left out."""
        try:
            burst, time, vector = (
                pmt.dict_ref(message, key, pmt.PMT_NIL) for key in (_BURST, _TIME, pmt.intern(kind))
            )
            element = pmt.tuple_ref if pmt.is_tuple(vector) else pmt.vector_ref
            records = [_record(kind, element(vector, i)) for i in range(pmt.length(vector))]
            has_angles = pmt.to_bool(pmt.dict_ref(message, _HAS_ANGLES, pmt.PMT_F))
            has_angles |= any(isinstance(record, ARRAY_RECORDS[kind]) for record in records)
            if not pmt.is_null(vector):
                return cls(kind, pmt.to_uint64(burst), pmt.to_double(time), records, has_angles)
        except (RuntimeError, TypeError, ValueError):
            pass
        raise ValueError(f"a message is no dict of burst, time_s and {kind}")


def _entry(kind: str, record: Any) -> Any:
    entry = pmt.make_dict()
    for key, field in _fields((ARRAY_RECORDS if hasattr(record, "angle_deg") else RECORDS)[kind]):
        entry = pmt.dict_add(entry, key, _TO_PMT[field.type](getattr(record, field.name)))
    return entry


def _record(kind: str, entry: Any) -> Any:
    record = (ARRAY_RECORDS if pmt.dict_has_key(entry, _ANGLE) else RECORDS)[kind]
    values = {
        field.name: _FROM_PMT[field.type](pmt.dict_ref(entry, key, pmt.PMT_NIL))
        for key, field in _fields(record)
        if field.default is MISSING or pmt.dict_has_key(entry, key)
    }
    return record(**values)
