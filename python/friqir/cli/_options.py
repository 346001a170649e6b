# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags that several subcommands share."""

import argparse
import dataclasses
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TypeVar

from .. import checks
from ..errors import InputError
from ..files import PathLike
from ..studies.sweep import MAX_POINTS
from ..waveform import Waveform
from ..waveform.parameters import PRESETS

_T = TypeVar("_T")


def number(text: str) -> float:
    """Whole or not: the check of each parameter decides, so 2048.0 and 20e6 pass as integers."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def boolean(text: str) -> bool:
    return bool(["false", "true", "no", "yes", "0", "1", "off", "on"].index(text.lower()) % 2)


def levels(name: str, text: str) -> list[float]:
    """START:END:STEP with its end, or a list."""
    with suppress(ValueError, OverflowError, ZeroDivisionError):
        if ":" not in text:
            return [float(level) for level in text.split(",")]
        start, end, step = map(float, text.split(":") + ["1"] * (text.count(":") == 1))
        count = math.floor((end - start) / step + 1e-9) + 1
        if 0 < count <= MAX_POINTS:
            return [round(start + index * step, 9) for index in range(count)]
    raise checks.refusal(name, text, f"like 4:12:0.5 or 4,6,9, with 1 to {MAX_POINTS} points")


def add_waveform_flags(parser: argparse.ArgumentParser, preset: str | None = None) -> None:
    group = parser.add_argument_group("waveform", "a preset, and changes to it")
    about = f"{' or '.join(PRESETS)} ({preset or 'paper'})"
    group.add_argument("--preset", default=preset, metavar="NAME", help=about)
    add_field_flags(group, dataclasses.fields(Waveform))


def add_field_flags(
    group: Any, fields: Iterable[dataclasses.Field[Any]], shows_defaults: bool = False
) -> None:
    """A flag for each field of a dataclass, which is `None` unless it is given."""
    for field in fields:
        flag, about = f"--{field.name.replace('_', '-')}", field.metadata["about"]
        if field.type in (bool, "bool", bool | None):
            group.add_argument(
                flag, type=boolean, nargs="?", const=True, metavar="yes|no", help=about
            )
            continue
        if shows_defaults and field.default is not None:
            about += f" ({field.default})"
        kind = (str, "NAME") if isinstance(field.default, str) else (number, "N")
        group.add_argument(flag, type=kind[0], metavar=kind[1], help=about)


def _given(kind: Any, arguments: argparse.Namespace) -> dict[str, Any]:
    values = {field.name: vars(arguments).get(field.name) for field in dataclasses.fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def settings_from(kind: type[_T], arguments: argparse.Namespace, **more: Any) -> _T:
    """A dataclass, with the fields that flags of their names give."""
    return kind(**_given(kind, arguments) | more)


def waveform_changes(arguments: argparse.Namespace) -> dict[str, Any]:
    return _given(Waveform, arguments)


def waveform_from(arguments: argparse.Namespace, **defaults: Any) -> Waveform:
    """The preset, changed by `defaults` and then by the flags."""
    preset = "paper" if arguments.preset is None else arguments.preset
    return Waveform.preset(preset, **{**defaults, **waveform_changes(arguments)})


def refuse_to_overwrite(inputs: Iterable[PathLike], outputs: Iterable[PathLike | None]) -> None:
    taken = {os.path.realpath(path) for path in inputs}
    for output in [path for path in outputs if path]:
        if os.path.realpath(output) in taken:
            raise InputError(f"the output {output} would overwrite another file of this command")
        taken.add(os.path.realpath(output))
