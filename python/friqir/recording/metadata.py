# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata, with the `friqir` extension."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import __version__, checks
from ..errors import InputError
from ..waveform import Waveform
from .datatypes import Datatype

EXTENSION_VERSION = "1.0.0"
MAX_BYTES = 16 * 2**20
MAX_ANNOTATIONS = 200_000  # as many as always fit in MAX_BYTES

_WAVEFORM_KEY = "friqir:waveform"


@dataclass(frozen=True)
class Metadata:
    """What we use of a recording's description. `spans` are its annotations' starts and lengths."""

    datatype: Datatype
    sample_rate: float | None = None
    carrier_freq: float | None = None
    waveform: Waveform | None = None
    spans: tuple[tuple[int, int], ...] = ()

    @classmethod
    def load(cls, path: Path) -> Metadata:
        with path.open("rb") as file:
            text = file.read(MAX_BYTES + 1)
        if len(text) > MAX_BYTES:
            raise InputError("its metadata is larger than 16 MiB")
        try:
            document = _decode_json(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"its metadata is not JSON: {error}") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise InputError('its metadata has no "global" object')

        fields = document["global"]
        captures, annotations = _objects(document, "captures"), _objects(document, "annotations")
        _refuse_other_layouts(fields, captures)
        offset = _index(fields, "core:offset")
        return cls(
            Datatype(fields.get("core:datatype")),
            _positive(fields, "core:sample_rate"),
            _positive(captures[0], "core:frequency") if captures else None,
            _waveform(fields),
            tuple(
                (_index(note, "core:sample_start") - offset, _index(note, "core:sample_count"))
                for note in annotations
            ),
        )


def describe(wf: Waveform, burst_starts: Iterable[int]) -> bytes:
    """The metadata of a `cf32_le` recording of bursts."""
    from sigmf import SigMFFile

    fields = {
        "core:datatype": "cf32_le",
        "core:sample_rate": wf.sample_rate,
        "core:recorder": f"gr-friqir {__version__}",
        "core:extensions": [{"name": "friqir", "version": EXTENSION_VERSION, "optional": True}],
        _WAVEFORM_KEY: wf.as_dict(),
    }
    recording = SigMFFile(global_info=fields)
    recording.add_capture(0, {"core:frequency": wf.carrier_freq})
    document = recording.ordered_metadata()
    # Not add_annotation, which sorts all the annotations again for each one.
    document["annotations"] = [
        {"core:sample_start": start, "core:sample_count": wf.burst_len} for start in burst_starts
    ]
    readable = len(document["annotations"]) <= 1000
    return json.dumps(document, indent=4 if readable else None).encode() + b"\n"


def _decode_json(text: bytes) -> Any:
    try:
        return json.loads(text)  # finds UTF-8, UTF-16 and UTF-32, with or without their marks
    except UnicodeDecodeError:
        return json.loads(text.decode("latin-1"))  # a code page changes only text that we skip


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = document.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise checks.refusal(key, entries, "a list of objects")
    return entries


def _index(fields: dict[str, Any], key: str) -> int:
    return checks.integer(key, fields.get(key) or 0, 0, 2**63 - 1)


def _positive(fields: dict[str, Any], key: str) -> float | None:
    """Recorders write 0 or null for what they do not know."""
    return checks.real(key, fields.get(key) or 0, 0, 1e15) or None


def _refuse_other_layouts(fields: dict[str, Any], captures: list[dict[str, Any]]) -> None:
    checks.integer("core:num_channels", fields.get("core:num_channels") or 1, 1, 1)
    extra = [_index(capture, "core:header_bytes") for capture in captures]
    if any(extra) or _index(fields, "core:trailing_bytes") or fields.get("core:dataset"):
        raise InputError("it is a non-conforming dataset, and must be a plain .sigmf-data file")


def _waveform(fields: dict[str, Any]) -> Waveform | None:
    stored = fields.get(_WAVEFORM_KEY)
    if stored is None:
        return None
    for extension in _objects(fields, "core:extensions"):
        version = str(extension.get("version"))
        if extension.get("name") == "friqir" and version.split(".")[0] != "1":
            raise InputError(f"its friqir extension has version {version}: update gr-friqir")
    if not isinstance(stored, dict):
        raise checks.refusal(_WAVEFORM_KEY, stored, "an object of waveform fields")
    return Waveform().replace(**stored)
