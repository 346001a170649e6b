# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF collections, whose streams are the channels of one recording."""

from collections.abc import Sequence

from ..errors import InputError
from .metadata import Metadata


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
