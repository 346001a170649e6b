# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading SigMF metadata, with the `friqir` extension.

Debian does not package the `sigmf` library, so only the tests use it, to check what we write.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..errors import InputError
from ..waveform import Waveform
from .captures import Capture, read_captures, sample_start
from .datatypes import Datatype
from .fields import Fields, parse, unquoted

MAX_BYTES = 16 * 2**20
WAVEFORM_KEY, NUMBER_KEY = "friqir:waveform", "friqir:burst"
NO_SAMPLES = "it describes samples that it does not come with (core:metadata_only)"

# Ours, and SigMF's own, which only describe the samples.
_HARMLESS_EXTENSIONS = "friqir", "antenna", "capture_details", "signal", "spatial", "traceability"
_STREAMS_KEY, _MOST_STREAMS = "core:streams", 64


@dataclass(frozen=True)
class Metadata:
    """What we use of a recording's description. Indices count from its first stored sample.

    Attributes:
        carrier_freq: that of the first capture.
        spans: the start and the length of every annotation.
        bursts: the start and the number of each burst that our extension marks, in order.
        warnings: why its samples may not be what they seem.
    """

    datatype: Datatype
    sample_rate: float | None = None
    carrier_freq: float | None = None
    waveform: Waveform | None = None
    spans: tuple[tuple[int, int], ...] = ()
    bursts: tuple[tuple[int, int], ...] = ()
    captures: tuple[Capture, ...] = (Capture(),)
    channels: int = 1
    trailing_bytes: int = 0
    dataset: str | None = None
    metadata_only: bool = False
    sha512: str | None = None
    hardware: str | None = None
    warnings: tuple[str, ...] = ()

    @classmethod
    def parse(cls, stored: bytes) -> Metadata:
        if len(stored) > MAX_BYTES:
            raise InputError("its metadata is larger than 16 MiB")
        document = parse(stored)
        if not isinstance(document, Fields) or not isinstance(document.get("global"), Fields):
            raise InputError('its metadata has no "global" object')

        fields: Fields = document.get("global")
        entries, notes = document.objects("captures"), document.objects("annotations")
        # Indices should include core:offset. A capture below it shows a writer that left it out.
        offset = fields.integer("core:offset") or 0
        relative = any(sample_start(entry) < offset for entry in entries)
        captures = read_captures(entries, 0 if relative else offset)
        if relative and any(sample_start(note) < offset for note in notes):
            offset = 0
        spans = tuple(
            (sample_start(note) - offset, note.integer("core:sample_count") or 0) for note in notes
        )
        wf = _waveform(fields)
        return cls(
            datatype=fields.checked("core:datatype", Datatype),
            sample_rate=fields.real("core:sample_rate", 0, 1e15) or None,
            carrier_freq=captures[0].frequency,
            waveform=wf,
            spans=spans,
            bursts=_bursts(wf, spans, notes) if wf else (),
            captures=captures,
            channels=fields.integer("core:num_channels", 2**16) or 1,
            trailing_bytes=fields.integer("core:trailing_bytes") or 0,
            dataset=fields.checked("core:dataset", _file_name),
            metadata_only=unquoted(fields.get("core:metadata_only")) is True,
            sha512=str(fields.get("core:sha512") or "").strip().lower() or None,
            hardware=fields.remark("core:hw", str),
            warnings=_unknown_extensions(fields),
        )


def _unknown_extensions(fields: Fields) -> tuple[str, ...]:
    """Not refused: SigMF's schema explains `optional` both ways, so that it says little."""
    listed = fields.remark("core:extensions", list) or []
    names = [
        repr(name[:40])
        for one in listed
        if isinstance(one, Fields) and unquoted(one.remark("optional", object)) is False
        if (name := one.remark("name", str)) and unquoted(name) not in _HARMLESS_EXTENSIONS
    ]
    if not names:
        return ()
    return (
        f"it requires the SigMF extension {', '.join(names[:5])}, which gr-friqir does not know: "
        "if that changes what its samples mean, results are wrong",
    )


def _file_name(name: Any) -> str | None:
    return None if name in (None, "") else plain_name("core:dataset", name)


def plain_name(key: str, name: Any) -> str:
    """Metadata from elsewhere must not make us read a file in another folder."""
    plain = name.removeprefix("./") if isinstance(name, str) else ""
    if plain in ("", ".", "..") or re.search(r"[/\\\0-\x1f\ud800-\udfff]", plain):
        raise checks.refusal(key, name, "the name of a file beside the metadata")
    return plain


def stream_names(stored: bytes) -> list[str]:
    """The base names of the recordings that a collection lists, in its order."""
    document = parse(stored, "its collection") if len(stored) <= MAX_BYTES else None
    fields = document.get("collection") if isinstance(document, Fields) else None
    if not isinstance(fields, Fields):
        raise InputError('it has no "collection" object')
    return fields.checked(_STREAMS_KEY, _names)


def _names(streams: Any) -> list[str]:
    """Each stream is an object with a name or, in older files, a list that starts with one."""
    if not isinstance(streams, list) or not 0 < len(streams) <= _MOST_STREAMS:
        raise checks.refusal(_STREAMS_KEY, streams, f"a list of 1 to {_MOST_STREAMS} recordings")
    names = [one[0] if isinstance(one, list) and one else one for one in streams]
    names = [one.get("name") if isinstance(one, Fields) else one for one in names]
    # The sigmf library keeps the folders that its caller named. We never look in those.
    bases = [re.split(r"[/\\]", one)[-1] if isinstance(one, str) else one for one in names]
    if len({*map(str, bases)}) < len({*map(str, names)}):
        raise checks.refusal(_STREAMS_KEY, names, "recordings of different base names")
    return [plain_name(_STREAMS_KEY, base) for base in bases]


def _bursts(
    wf: Waveform, spans: Iterable[tuple[int, int]], notes: list[Fields]
) -> tuple[tuple[int, int], ...]:
    stated: dict[int, int | None] = {}
    for (start, count), note in zip(spans, notes, strict=True):
        if count == wf.burst_len and stated.get(start) is None:
            stated[start] = note.integer(NUMBER_KEY, 2**64 - 1)
    bursts, number = [], -1
    for start, given in sorted(stated.items()):
        number = (number + 1) % 2**64 if given is None else given
        bursts.append((start, number))
    return tuple(bursts)


def _waveform(fields: Fields) -> Waveform | None:
    stored = fields.get(WAVEFORM_KEY)
    if stored is None:
        return None
    for extension in fields.objects("core:extensions"):
        version = str(extension.get("version") or 1)
        major = unquoted(version.lstrip("vV").split(".")[0])
        if unquoted(extension.get("name")) == "friqir" and major != 1:
            problem = f"its friqir extension has version {version[:20]!r}: update gr-friqir"
            raise extension.at("version", problem)
    if not isinstance(stored, Fields):
        problem = str(checks.refusal(WAVEFORM_KEY, stored, "an object of waveform fields"))
        raise fields.at(WAVEFORM_KEY, problem)
    changes = {name: unquoted(stored.get(name)) for name in stored}
    try:
        wf = Waveform().replace(**changes)
        return wf if "receiver" in changes or wf == Waveform() else wf.replace(receiver="joint")
    except InputError as error:
        named = re.match(r"a waveform has no field '(.*?)'|(\w*)", str(error))
        raise stored.at(named[1] or named[2] if named else "", error) from None
