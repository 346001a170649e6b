# SPDX-License-Identifier: GPL-3.0-or-later
"""Results that grow with the input, and so wait in a file until they are printed."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from ..errors import writing


class Spool:
    """A list of JSON values that can only be added to. An interrupted `append` adds nothing."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("w+")  # noqa: SIM115 (it lasts as long as the command)
        self._count = 0

    def append(self, value: Any) -> None:
        with writing(f"a temporary file in {tempfile.gettempdir()}"):
            self._file.write(json.dumps(value, allow_nan=False) + "\n")
            self._file.flush()
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Any]:
        return map(json.loads, self.encoded())

    def encoded(self) -> Iterator[str]:
        self._file.seek(0)
        return (line.rstrip() for line in islice(self._file, self._count))


def json_pieces(data: Mapping[str, Any]) -> Iterator[str]:
    """The text of a JSON object, some of whose values may be spools."""
    plain = {
        key: json.dumps(value, allow_nan=False)
        for key, value in data.items()
        if not isinstance(value, Spool)
    }
    yield "{"
    for index, (key, value) in enumerate(data.items()):
        yield f"{', ' * bool(index)}{json.dumps(key)}: {plain.get(key, '[')}"
        if key not in plain:
            yield from (", " * bool(count) + text for count, text in enumerate(value.encoded()))
            yield "]"
    yield "}"
