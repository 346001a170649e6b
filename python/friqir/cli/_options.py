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
from ._command import number

_T = TypeVar("_T")
_Paths = Iterable[PathLike | None]


def boolean(text: str) -> bool:
    return bool(["false", "true", "no", "yes", "0", "1", "off", "on"].index(text.lower()) % 2)


def levels(name: str, text: str) -> list[float]:
    """START:END:STEP with its end, or a list."""
    with suppress(ValueError, OverflowError, ZeroDivisionError, argparse.ArgumentTypeError):
        if ":" not in text:
            return [float(number(level)) for level in text.split(",")]
        parts = text.split(":") + ["1"] * (text.count(":") == 1)
        start, end, step = (float(number(part)) for part in parts)
        count = math.floor((end - start) / step + 1e-9) + 1
        if 0 < count <= MAX_POINTS:
            return [round(start + index * step, 9) for index in range(count)]
    raise checks.refusal(name, text, f"like 4:12:0.5 or 4,6,9, with 1 to {MAX_POINTS} points")


def add_channel_flag(parser: argparse.ArgumentParser, of: str) -> None:
    about = f"which channel of {of}, from 0, if it has several"
    parser.add_argument("--sigmf-channel", type=number, metavar="N", help=about)


def add_datatype_flags(parser: argparse.ArgumentParser, has_tx: bool = False) -> None:
    about = "the SigMF type of a raw file, such as ci16_le, over what its name suggests"
    parser.add_argument("--datatype", metavar="TYPE", help=about)
    if has_tx:
        parser.add_argument("--tx-datatype", metavar="TYPE", help="that of --tx, if it differs")


def add_waveform_flags(parser: argparse.ArgumentParser, preset: str | None = None) -> None:
    group = parser.add_argument_group("waveform", "a preset, and changes to it")
    about = f"{', '.join(PRESETS)} ({preset or 'paper'})"
    group.add_argument("--preset", default=preset, metavar="NAME", help=about)
    add_field_flags(group, Waveform)


def add_field_flags(group: Any, kind: Any, shows_defaults: bool = False) -> None:
    """A flag for each described field of a dataclass, which is `None` unless it is given."""
    for field in [field for field in dataclasses.fields(kind) if field.metadata]:
        about = field.metadata["about"]
        form: dict[str, Any] = {"type": number, "metavar": "N"}
        if isinstance(field.default, str):
            form = {"metavar": "NAME"}
        if field.type in (bool, "bool", bool | None):
            form = {"type": boolean, "nargs": "?", "const": True, "metavar": "yes|no"}
        elif shows_defaults and field.default is not None:
            about += f" ({field.default})"
        group.add_argument(f"--{field.name.replace('_', '-')}", help=about, **form)


def given_fields(kind: Any, arguments: argparse.Namespace) -> dict[str, Any]:
    values = {field.name: vars(arguments).get(field.name) for field in dataclasses.fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def settings_from(kind: type[_T], arguments: argparse.Namespace, **more: Any) -> _T:
    """A dataclass, with the fields that flags of their names give."""
    return kind(**given_fields(kind, arguments) | more)


def waveform_from(arguments: argparse.Namespace, **defaults: Any) -> Waveform:
    """The preset, changed by `defaults` and then by the flags."""
    preset = "paper" if arguments.preset is None else arguments.preset
    return Waveform.preset(preset, **defaults | given_fields(Waveform, arguments))


def refuse_to_overwrite(inputs: _Paths, outputs: _Paths) -> None:
    taken = {os.path.realpath(path) for path in inputs if path}
    for output in [path for path in outputs if path]:
        if os.path.realpath(output) in taken:
            raise InputError(f"the output {output} would overwrite another file of this command")
        taken.add(os.path.realpath(output))
