# SPDX-License-Identifier: GPL-3.0-or-later
"""Warnings about a recording that can be read, but may not be what it is taken for."""

from .likely_type import (
    AFTER_A_HEADER,
    excerpt,
    foreign_format,
    has_header_before_floats,
    likelier_type,
)
from .locate import HEAD_BYTES, Found

# Arrays and WAV files are missing, as their type cannot be stated wrongly.
_CURES = {
    "its metadata": "correct core:datatype to {}",
    "its name": "give --datatype {}",
    "its File Meta header": "give --datatype {}",
    "--datatype": "give --datatype {}",
}


def doubts_about(found: Found) -> list[str]:
    name = next((path for path in found.paths if path.suffix != ".sigmf-collection"), "")
    doubts = [f"{name}: {warning}" for warning in found.metadata.warnings]
    return [*doubts, f"{name} {look}"] if (look := _other_look(found)) else doubts


def _other_look(found: Found) -> str | None:
    """What the stored bytes look like, if that is not what they are taken for."""
    _, metadata, dataset, typed_by = found
    if typed_by not in _CURES:
        return None
    start, *others = (capture.header_bytes for capture in metadata.captures)
    stop = dataset.size - metadata.trailing_bytes
    if others and others[-1] != start:  # headers shift the later samples
        stop = min(stop, start + metadata.captures[1].start * metadata.datatype.sample_size)
    head = dataset.read(start, min(HEAD_BYTES, max(stop - start, 0)))
    foreign = foreign_format(head)
    if metadata.datatype.name == "cf32_le" and has_header_before_floats(head, stop - start):
        foreign = foreign or AFTER_A_HEADER
    if foreign:
        return f"is read as plain samples, but looks like {foreign}"
    if likely := likelier_type(excerpt(dataset, start, stop), metadata.datatype):
        taken = f"is read as {metadata.datatype}, as {typed_by} says"
        return f"{taken}, but looks like {likely}: if so, {_CURES[typed_by].format(likely.name)}"
    return None
