# SPDX-License-Identifier: GPL-3.0-or-later
"""The SigMF metadata that we write."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

from .. import __version__
from ..waveform import Waveform
from .captures import Capture
from .metadata import NUMBER_KEY, WAVEFORM_KEY

EXTENSION_VERSION = "1.4.0"
MAX_ANNOTATIONS = 200_000  # as many as always fit in MAX_BYTES, if one with a number counts twice
CAPTURE_WEIGHT = 4  # the annotations that a capture counts for
LAST_SECOND = 253_402_300_799  # of the year 9999

_SIGMF_VERSION = "1.2.6"
_MAX_HERTZ = 1e12  # in SigMF's schema

Entry = dict[str, Any]


def describe(
    wf: Waveform,
    burst_starts: Iterable[int],
    numbers: Mapping[int, int] | None = None,
    captures: Sequence[Capture] = (),
    hardware: str = "",
    channels: int = 1,
) -> bytes:
    """The metadata of a `cf32_le` recording. `numbers`, by start, are those out of sequence."""
    entries = [capture_entry(capture) for capture in captures or [Capture(0, wf.carrier_freq)]]
    notes = [burst_entry(wf, start, (numbers or {}).get(start)) for start in burst_starts]
    fields = global_entry(wf, hardware, channels)
    document = {"global": fields, "captures": entries, "annotations": notes}
    readable = len(entries) + len(notes) <= 1000
    return json.dumps(document, indent=4 if readable else None).encode() + b"\n"


def global_entry(wf: Waveform, hardware: str, channels: int) -> Entry:
    fields = {
        "core:version": _SIGMF_VERSION,
        "core:datatype": "cf32_le",
        "core:num_channels": channels,
        "core:sample_rate": _hertz(wf.sample_rate),
        "core:hw": hardware or None,
        "core:recorder": f"gr-friqir {__version__}",
        "core:extensions": [{"name": "friqir", "version": EXTENSION_VERSION, "optional": True}],
        WAVEFORM_KEY: dict(sorted(wf.as_dict().items())),
    }
    return _known(fields)


def capture_entry(capture: Capture) -> Entry:
    """SigMF carries nothing over from one capture to the next, so each has every field."""
    fields = {
        "core:sample_start": capture.start,
        "core:frequency": _hertz(capture.frequency),
        "core:global_index": capture.start + capture.lost if capture.lost else None,
        "core:datetime": capture.datetime,
        "friqir:tx_gain": capture.tx_gain,
        "friqir:rx_gain": capture.rx_gain,
    }
    return _known(fields)


def burst_entry(wf: Waveform, start: int, number: int | None) -> Entry:
    entry = {"core:sample_start": start, "core:sample_count": wf.burst_len}
    return entry if number is None else entry | {NUMBER_KEY: number}


def utc_text(seconds: Fraction) -> str | None:
    """RFC 3339 for so long after 1970, to the nanosecond. None if its year has over four digits."""
    whole, nanoseconds = divmod(round(seconds * 10**9), 10**9)
    if whole > LAST_SECOND:
        return None
    return f"{(datetime(1970, 1, 1) + timedelta(seconds=whole)).isoformat()}.{nanoseconds:09}Z"


def _hertz(value: float | None) -> float | None:
    return value if value is not None and value <= _MAX_HERTZ else None


def _known(fields: Entry) -> Entry:
    return {key: value for key, value in fields.items() if value is not None}
