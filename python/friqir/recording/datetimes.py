# SPDX-License-Identifier: GPL-3.0-or-later
"""The text of `core:datetime`. Python's own parser stops at microseconds and at leap seconds."""

import re
from datetime import date
from fractions import Fraction
from typing import NamedTuple

_EPOCH = date(1970, 1, 1).toordinal()
_MOST_DIGITS = 12
_FORM = re.compile(
    rf"(\d{{4}})-?(\d\d)-?(\d\d)[T ]([01]\d|2[0-4]):?([0-5]\d)"
    rf"(?::?([0-5]\d|60)(?:[.,](\d{{1,{_MOST_DIGITS}}})\d*)?)?"
    r" ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?Z?)?",
    re.IGNORECASE | re.ASCII,
)


class Timestamp(NamedTuple):
    """`seconds` since 1970 in UTC. `resolution` is the worth of the last digit, in seconds."""

    seconds: Fraction
    resolution: float
    is_leap_second: bool


def parse_datetime(text: str) -> Timestamp | None:
    """RFC 3339, or ISO 8601 with a calendar date. With no zone it is UTC. None for other text."""
    if not (match := _FORM.fullmatch(text.strip())):
        return None
    year, month, day, hour, minute, second, digits, sign, *zone = match.groups("")
    try:
        days = date(int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None
    ahead = int(sign + "1") * (60 * int(zone[0] or 0) + int(zone[1] or 0))
    whole = 60 * (1440 * days + 60 * int(hour) + int(minute) - ahead) + int(second or 0)
    seconds = whole + Fraction(int(digits or 0), 10 ** len(digits))
    return Timestamp(seconds, 10.0 ** -len(digits) if second else 60.0, second == "60")
