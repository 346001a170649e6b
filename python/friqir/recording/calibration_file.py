# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's calibration as a JSON file."""

import json
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..files import PathLike, file_name, whole_file
from ..radar import Calibration
from .fields import Fields, parse, unquoted

FORMAT, VERSION = "friqir calibration", 1

_MAX_BYTES = 2**20
_SIDES = ("receiver", "transmitter")


def save_calibration(path: PathLike, calibration: Calibration) -> None:
    with whole_file(file_name("path", path)) as file:
        file.write(calibration_bytes(calibration))


def calibration_bytes(calibration: Calibration) -> bytes:
    checks.instance("calibration", calibration, Calibration)
    fields = {"format": FORMAT, "version": VERSION, **vars(calibration)}
    for side in _SIDES:
        fields[side] = [[term.real, term.imag] for term in fields[side]]
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def load_calibration(path: PathLike) -> Calibration:
    try:
        with Path(file_name("path", path)).open("rb") as file:
            return parse_calibration(file.read(_MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_calibration(stored: bytes) -> Calibration:
    document = parse(stored, "it") if len(stored) <= _MAX_BYTES else None
    if not isinstance(document, Fields) or unquoted(document.get("format")) != FORMAT:
        raise InputError(f'it is not a calibration, a JSON object whose "format" is "{FORMAT}"')
    version = document.integer("version")
    if version != VERSION:
        raise document.at("version", f"its version is {version}, and this release reads {VERSION}")

    def tuning(name: str) -> float:
        return document.checked(name, lambda value: checks.real(name, unquoted(value), 1, 1e15))

    def series(side: str) -> list[complex]:
        return document.checked(side, lambda value: _terms(side, value))

    return Calibration(tuning("carrier_freq"), tuning("sample_rate"), *map(series, _SIDES))


def _terms(side: str, pairs: Any) -> list[complex]:
    if not isinstance(pairs, list) or not all(isinstance(p, list) and len(p) == 2 for p in pairs):
        raise checks.refusal(side, pairs, "a list of [real, imaginary] pairs")
    return [complex(*(checks.real(side, unquoted(part)) for part in pair)) for pair in pairs]
