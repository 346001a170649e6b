# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's calibration as a JSON file."""

import json
import os
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..files import PathLike, check_writable, file_name, whole_file
from ..radar import Calibration
from ..waveform import Waveform
from .fields import Fields, parse, unquoted

FORMAT, VERSION = "friqir calibration", 1

_MAX_BYTES = 2**20
_SIDES = ("receiver", "transmitter")


class CalibrationFiles:
    """Where a run's calibration comes from and goes to. Each may be "", or both the same new file.

    Attributes:
        objection: why the file was not `loaded`, if it is for another tuning.
    """

    def __init__(self, wf: Waveform, load_from: PathLike | None, save_to: PathLike | None) -> None:
        checks.instance("wf", wf, Waveform)
        source = "" if load_from in ("", None) else file_name("load_from", load_from)
        self._target = "" if save_to in ("", None) else file_name("save_to", save_to)
        self.are_given, self.objection = bool(source or self._target), ""
        self.loaded: Calibration | None = None
        if self._target:
            check_writable(self._target)
        is_same = os.path.realpath(source) == os.path.realpath(self._target)
        if source and (Path(source).exists() or not is_same):
            stored = load_calibration(source)
            try:
                stored.check_tuning(wf)
                self.loaded = stored
            except InputError as error:
                self.objection = f"dropped {source}: {error}"

    def save(self, calibration: Calibration) -> None:
        """An empty one is not saved, as it might replace a good one."""
        if self._target and calibration.series.any():
            save_calibration(self._target, calibration)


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
