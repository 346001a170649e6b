# SPDX-License-Identifier: GPL-3.0-or-later
"""JSON as people and programs write it, with refusals that name the line.

The `sigmf` library reads only UTF-8 without a mark, takes the last of two equal keys in silence,
and validates away whole recordings for a field that we never use. So we read the text ourselves.
"""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from .. import checks
from ..errors import InputError

_T = TypeVar("_T")
_CONFLICT = object()
_TOKEN = re.compile(r'("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]')


class Fields:
    """A JSON object. Keys match in any case, and null stands for a missing value."""

    __slots__ = ("_ordinal", "_text", "_values")

    def __init__(self, pairs: list[tuple[str, Any]], text: str, ordinal: int) -> None:
        self._text, self._ordinal = text, ordinal
        self._values: dict[str, Any] = {}
        for key, value in pairs:
            if self._values.setdefault(_plain(key), value) not in (value,):
                self._values[_plain(key)] = _CONFLICT

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fields) and self._values == other._values

    def __repr__(self) -> str:
        return "{...}"

    def get(self, key: str) -> Any:
        value = self._values.get(key)
        if value is _CONFLICT:
            raise self.at(key, f"{key} is given twice with different values: remove one")
        return value

    def remark(self, key: str, kind: type[_T]) -> _T | None:
        """A value that no result depends on, so that a wrong one is left out and not refused."""
        value = self._values.get(key)
        if kind is float and type(value) is int and abs(value) < 2**53:
            value = float(value)
        return value if isinstance(value, kind) else None

    def checked(self, key: str, check: Callable[[Any], _T]) -> _T:
        value = self.get(key)
        try:
            return check(value)
        except InputError as error:
            raise self.at(key, error) from None

    def integer(self, key: str, high: int = 2**63 - 1) -> int | None:
        value = self.get(key)
        if value is None or (type(value) is int and 0 <= value <= high):
            return value
        return self.checked(key, lambda value: checks.integer(key, unquoted(value), 0, high))

    def real(self, key: str, low: float, high: float) -> float | None:
        if self.get(key) in (None, ""):
            return None
        return self.checked(key, lambda value: checks.real(key, unquoted(value), low, high))

    def objects(self, key: str) -> list[Fields]:
        entries = self.get(key) or []
        if isinstance(entries, Fields):
            return [entries]
        if not isinstance(entries, list) or not all(isinstance(one, Fields) for one in entries):
            raise self.at(key, checks.refusal(key, entries, "a list of objects"))
        return entries

    def at(self, key: str, problem: object) -> InputError:
        """The problem, after the line of the key or, if that is missing, of the object."""
        # The parser keeps no positions. It makes objects in the order in which they close.
        places, closed = [], 0
        for token in _TOKEN.finditer(self._text):
            if token[0] == "{":
                places.append(token.start())
            elif token[0] == "}":
                if closed == self._ordinal:
                    break
                places.pop()
                closed += 1
            elif token[2] and _plain(token[1][1:-1]) == key:
                places[-1] = token.start()
        line = self._text.count("\n", 0, places[-1]) + 1
        return InputError(f"line {line}: {problem}")


def parse(stored: bytes, subject: str = "its metadata", as_dicts: bool = False) -> Any:
    """The document, with `Fields` or dicts for its objects. A refusal starts with `subject`."""
    try:
        text = stored.decode(json.detect_encoding(stored))
    except UnicodeDecodeError:
        text = stored.decode("latin-1")  # a code page changes only text that we skip
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\0\x1a")
    ordinals = itertools.count()

    def fields(pairs: list[tuple[str, Any]]) -> Fields:
        return Fields(pairs, text, next(ordinals))

    try:
        return json.loads(text, strict=False, object_pairs_hook=None if as_dicts else fields)
    except json.JSONDecodeError as error:
        raise InputError(f"{subject} is not JSON: {_explained(error)}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{subject} is not JSON of a sensible depth and size") from None


def unquoted(value: Any) -> Any:
    """The number or the flag that a string spells. Other strings come back in lower case."""
    if not isinstance(value, str):
        return value
    for kind in int, float:
        with suppress(ValueError):
            return kind(value)
    return {"true": True, "false": False}.get(_plain(value), _plain(value))


def _plain(word: str) -> str:
    return word.strip().lower()


def _explained(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    line, cause = error.lineno, f"{error.msg.removesuffix(' at').lower()} at {rest[:20]!r}"
    if not rest:
        cause = "the text ends too soon"
    elif "escape" in error.msg:  # the second byte of a Shift JIS character can be one
        cause = "a lone backslash: double it or, if there is none, save the file as UTF-8"
    elif rest.startswith(("//", "/*", "#")):
        cause = "comments are not allowed"
    elif rest[0] in "'\u2018\u2019\u201c\u201d":
        cause = 'quotes must be straight and double (")'
    elif rest[0] in "]}" and before.endswith(","):
        line, cause = before.count("\n") + 1, "remove the trailing comma"
    elif re.match(r",\s*[]}]", rest):  # where Python 3.13 points
        cause = "remove the trailing comma"
    elif rest[0] == "," and before.endswith(","):
        cause = "remove the second comma"
    elif rest.startswith("```"):
        cause = "remove the code fence (```)"
    return f"line {line}: {cause}"
