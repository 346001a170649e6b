# SPDX-License-Identifier: GPL-3.0-or-later
"""The warning about a recording whose bytes are not what its name or description says."""

from .likely_type import excerpt, foreign_format, likelier_type
from .locate import HEAD_BYTES, Found

# Arrays and WAV files are missing, as their type cannot be stated wrongly.
_CURES = {
    "its metadata": "correct core:datatype to {}",
    "its name": "give --datatype {}",
    "its File Meta header": "give --datatype {}",
    "--datatype": "give --datatype {}",
}


def doubt_about(found: Found) -> str | None:
    """What the stored bytes look like, if that is not what they are taken for."""
    _, metadata, dataset, typed_by = found
    if typed_by not in _CURES:
        return None
    start, *others = (capture.header_bytes for capture in metadata.captures)
    stop = dataset.size - metadata.trailing_bytes
    if others and others[-1] != start:  # headers shift the later samples
        stop = min(stop, start + metadata.captures[1].start * metadata.datatype.sample_size)
    if foreign := foreign_format(dataset.read(start, min(HEAD_BYTES, max(stop - start, 0)))):
        return f"is read as plain samples, but looks like {foreign}"
    if likely := likelier_type(excerpt(dataset, start, stop), metadata.datatype):
        taken = f"is read as {metadata.datatype}, as {typed_by} says"
        return f"{taken}, but looks like {likely}: if so, {_CURES[typed_by].format(likely.name)}"
    return None
