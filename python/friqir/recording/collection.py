# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF collections, whose streams are the channels of one recording."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from .fields import Fields, parse
from .locate import metadata_text, sigmf_paths
from .metadata import MAX_BYTES, Metadata, plain_name

COLLECTION_SUFFIX = ".sigmf-collection"

_KEY, _MOST_STREAMS = "core:streams", 64


def stream_paths(path: Path) -> list[Path]:
    """The metadata file of each stream, in the collection's order."""
    stored = metadata_text(path)
    document = parse(stored, "it") if len(stored) <= MAX_BYTES else None
    fields = document.get("collection") if isinstance(document, Fields) else None
    if not isinstance(fields, Fields):
        raise InputError('it has no "collection" object')
    return [sigmf_paths(path.with_name(name))[1] for name in fields.checked(_KEY, _names)]


def _names(streams: Any) -> list[str]:
    """Each stream is an object with a name or, in older files, a list that starts with one."""
    if not isinstance(streams, list) or not 0 < len(streams) <= _MOST_STREAMS:
        raise checks.refusal(_KEY, streams, f"a list of 1 to {_MOST_STREAMS} recordings")
    names = [one[0] if isinstance(one, list) and one else one for one in streams]
    return [plain_name(_KEY, one.get("name") if isinstance(one, Fields) else one) for one in names]


def check_in_step(streams: Sequence[Metadata]) -> None:
    """Refuses streams whose samples of one index cannot be of one instant and tuning."""

    def facts(one: Metadata) -> dict[str, object]:
        return {
            "core:sample_rate": one.sample_rate,
            "core:frequency": {capture.frequency for capture in one.captures},
            "core:global_index": [(c.start, c.lost) for c in one.captures if c.lost],
        }

    for number, stream in enumerate(streams):
        for key, value in facts(stream).items():
            if value != facts(streams[0])[key]:
                raise InputError(f"its streams 0 and {number} differ in {key}")
