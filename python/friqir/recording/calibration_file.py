# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's calibration as a JSON file."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..files import PathLike, check_writable, file_name, whole_file
from ..radar import Calibration
from ..waveform import Waveform
from .fields import Fields, parse, unquoted

FORMAT = "friqir calibration"
ONE_ANTENNA, ARRAY = 1, 2  # its versions

_MAX_BYTES = 2**20
_TUNING = ("carrier_freq", "sample_rate")
_SIDES = ("receiver", "transmitter")


class CalibrationFiles:
    """Where a run's calibration comes from and goes to. Each may be "", or both the same new file.

    Attributes:
        objection: why the file was not `loaded`, if it is for another tuning. One with an array's
            gains is refused then.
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
                if stored.gains:  # imbalance is soon learnt again, but these need a reflector
                    advice = "calibrate the array again, without this file"
                    raise InputError(f"{source}: {error}: {advice}") from None
                self.objection = f"dropped {source}: {error}"

    def save(self, calibration: Calibration) -> None:
        """An empty one is not saved, as it might replace a good one."""
        if self._target and (calibration.has_imbalance or calibration.gains):
            save_calibration(self._target, calibration)


def save_calibration(path: PathLike, calibration: Calibration) -> None:
    with whole_file(file_name("path", path)) as file:
        file.write(calibration_bytes(calibration))


def calibration_bytes(calibration: Calibration) -> bytes:
    checks.instance("calibration", calibration, Calibration)
    is_array = bool(calibration.others or calibration.gains)
    fields: dict[str, Any] = {"format": FORMAT, "version": ARRAY if is_array else ONE_ANTENNA}
    fields |= {name: getattr(calibration, name) for name in _TUNING} | _imbalance(calibration)
    if is_array:
        fields["others"] = [_imbalance(other) for other in calibration.others]
        fields |= {"gains": _pairs(calibration.gains), "array_spacing": calibration.array_spacing}
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _imbalance(antenna: Calibration) -> dict[str, list[list[float]]]:
    return {side: _pairs(getattr(antenna, side)) for side in _SIDES}


def _pairs(terms: Sequence[complex]) -> list[list[float]]:
    return [[term.real, term.imag] for term in terms]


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
    if version not in (ONE_ANTENNA, ARRAY):
        problem = f"its version is {version}, and this release reads {ONE_ANTENNA} and {ARRAY}"
        raise document.at("version", problem)

    def tuning(name: str) -> float:
        return document.checked(name, lambda value: checks.real(name, unquoted(value), 1, 1e15))

    def terms(fields: Fields, key: str) -> list[complex]:
        return fields.checked(key, lambda value: _terms(key, value))

    def antenna(fields: Fields) -> Calibration:
        return Calibration(carrier, rate, terms(fields, "receiver"), terms(fields, "transmitter"))

    carrier, rate = map(tuning, _TUNING)
    if version == ONE_ANTENNA:
        return antenna(document)
    others, gains = [*map(antenna, document.objects("others"))], terms(document, "gains")
    spacing = document.real("array_spacing", 0, 1e9)
    return replace(antenna(document), others=others, gains=gains, array_spacing=spacing)


def _terms(side: str, pairs: Any) -> list[complex]:
    if not isinstance(pairs, list) or not all(isinstance(p, list) and len(p) == 2 for p in pairs):
        raise checks.refusal(side, pairs, "a list of [real, imaginary] pairs")
    return [complex(*(checks.real(side, unquoted(part)) for part in pair)) for pair in pairs]
