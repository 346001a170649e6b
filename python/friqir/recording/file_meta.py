# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each with a header.

The headers lie before their segments or, if detached, one after another in NAME.hdr.
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from ..errors import InputError
from .captures import Capture
from .datasets import Dataset
from .datatypes import Datatype
from .metadata import Metadata
from .pmt_dicts import parse_dict

RATE_KEY = b"\x02\x00\x07rx_rate"

_FIXED_BYTES, _MOST_EXTRA_BYTES = 149, 2**16
_TYPES = ("ci8", "ci16_le", "ci32_le", "ci32_le", None, "cf32_le", "cf64_le")
_DATES = range(10**9, 10**10)  # other times count from when the radio was switched on


class _Header(NamedTuple):
    length: int
    data_bytes: int
    item_size: int
    kind: int
    is_complex: bool
    rate: float
    time: tuple[int, float]
    frequency: float | None


def is_file_meta(head: bytes) -> bool:
    return head[:3] in (b"\7\7\2", b"\x09\7\2") and RATE_KEY in head[:_FIXED_BYTES]


def _within(value: Any, kind: Any, least: float, most: float) -> bool:
    return isinstance(value, kind) and least <= value <= most


def _header(headers: Dataset, at: int) -> _Header:
    try:
        fields = parse_dict(headers.read(at, _FIXED_BYTES))
        for key, least in ("strt", _FIXED_BYTES), ("bytes", 0), ("size", 1), ("type", 0):
            if not _within(fields.get(key), int, least, 2**62):
                raise InputError(f"it has no valid {key}")
        rate, time = fields.get("rx_rate", ""), fields.get("rx_time", ())
        if not _within(rate, int | float, 0, 1e15):
            raise InputError("it has no valid rx_rate")
        is_pair = isinstance(time, tuple) and len(time) == 2
        if not (is_pair and isinstance(time[0], int) and _within(time[1], float, -1e9, 1e9)):
            raise InputError("it has no valid rx_time")
    except InputError as error:
        raise InputError(f"its File Meta header at byte {at} is damaged: {error}") from None
    frequency = None
    with suppress(InputError):  # the samples are good without the extra fields
        count = min(fields["strt"] - _FIXED_BYTES, _MOST_EXTRA_BYTES)
        frequency = parse_dict(headers.read(at + _FIXED_BYTES, count)).get("rx_freq")
    sizes = fields["strt"], fields["bytes"], fields["size"], fields["type"]
    frequency = frequency if _within(frequency, int | float, 1, 1e15) else None
    return _Header(*sizes, fields.get("cplx") is True, rate, time, frequency)


def _segments(headers: Dataset, is_inline: bool) -> Iterator[_Header]:
    """A sink that was killed leaves the last size at 0, with the samples after it."""
    at = 0
    while True:
        yield (header := _header(headers, at))
        at += header.length + header.data_bytes * is_inline
        if at + _FIXED_BYTES > headers.size:
            return
        if not header.data_bytes and not is_file_meta(headers.read(at, _FIXED_BYTES)):
            return


class _Clock:
    """Counts lost items from the headers' times.

    Only some of those come from a radio's tags. At a full segment the sink adds its duration to
    the last time, and at any other tag it repeats the last time, so its own count falls behind.
    """

    def __init__(self, first: _Header) -> None:
        self._last = self._tagged = first
        self._items_since_tag = 0

    def lost_before(self, header: _Header) -> int:
        last, self._last = self._last, header
        items = last.data_bytes // last.item_size
        self._items_since_tag += items
        if _items_between(last, header) in (0, items):
            return 0
        lost = _items_between(self._tagged, header) - self._items_since_tag
        was_set = header.time[0] in _DATES and self._tagged.time[0] not in _DATES
        self._tagged, self._items_since_tag = header, 0
        return 0 if was_set else min(max(lost, 0), 2**48)


def _items_between(earlier: _Header, later: _Header) -> int:
    seconds = (later.time[0] - earlier.time[0]) + (later.time[1] - earlier.time[1])
    return round(seconds * later.rate)


def _date(time: tuple[int, float]) -> str | None:
    if time[0] not in _DATES or not 0 <= time[1] < 1:
        return None
    whole = datetime(1970, 1, 1) + timedelta(seconds=time[0])
    return f"{whole.isoformat()}.{min(round(time[1] * 1e9), 10**9 - 1):09}Z"


def _datatype(header: _Header) -> Datatype:
    name = _TYPES[header.kind] if header.kind < len(_TYPES) else None
    if name is None:
        raise InputError(f"its File Meta header has the unknown type {header.kind}")
    datatype = Datatype(name)
    if not header.is_complex and header.item_size != datatype.sample_size:
        advice = f"If they are I and Q in turn, give --datatype {name}"
        raise InputError(f"its File Meta header says that its samples are real. {advice}")
    if header.item_size % datatype.sample_size:
        problem = f"gives {name} for items of {header.item_size} bytes"
        raise InputError(f"its File Meta header {problem}: give the right type as --datatype")
    return datatype


def file_meta_metadata(headers: Dataset, is_inline: bool, datatype: Datatype | None) -> Metadata:
    """The sink's user types in what its headers say of the type, so `datatype` overrides that."""
    segments = _segments(headers, is_inline)
    last = first = next(segments)
    datatype = datatype or _datatype(first)
    size, clock, stored = datatype.sample_size, _Clock(first), 0
    captures = [Capture(0, first.frequency, 0, first.length * is_inline, _date(first.time))]
    end = first.length + first.data_bytes
    for header in segments:
        stored += last.data_bytes
        if stored and header.rate != last.rate:
            rates = f"from {last.rate:.9g} to {header.rate:.9g} at sample {stored // size}"
            raise InputError(f"its sample rate changes {rates}, and must be the same throughout")
        before, gap = captures[-1], clock.lost_before(header) * header.item_size // size
        capture = Capture(
            -(-stored // size),
            header.frequency or before.frequency,
            before.lost + gap,
            before.header_bytes + header.length * is_inline,
            _date(header.time) if gap or not stored else None,
        )
        if is_inline and stored % size:
            raise InputError("one of its File Meta headers lies between a sample's I and Q")
        if capture.start == before.start:
            captures[-1] = capture._replace(datetime=capture.datetime or before.datetime)
        elif is_inline or gap or capture.frequency != before.frequency:
            captures.append(capture)
        last, end = header, end + header.length + header.data_bytes
    return Metadata(
        datatype,
        sample_rate=last.rate if last.rate > 1 else None,
        carrier_freq=captures[0].frequency,
        captures=tuple(captures),
        trailing_bytes=max(headers.size - end, 0) if is_inline and last.data_bytes else 0,
    )
