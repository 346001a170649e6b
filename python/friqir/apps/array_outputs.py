# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays that `sense` and `radio radar` save, and the breathing that they report."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from ..array_files import ArrayFile
from ..display.spectrogram_files import open_spectrogram
from ..errors import InputError
from ..files import PathLike
from ..radar import MapSpec, RadarFrame
from ..radar.phase import BreathingMeter, MicroDoppler, PhaseTap
from ..radar.phase.displacement import WINDOW
from ..radar.phase.responses import Span
from ..recording.motion_file import MotionFile

_NEEDS = {
    "ranges": ("map", "complex_map", "csi", "spectrogram"),
    "phase_reference": ("complex_map", "csi", "spectrogram", "breathing"),
    "spectrogram": ("ranges",),
    "spectrogram_window": ("spectrogram",),
    "spectrogram_velocity": ("spectrogram",),
    "breathing_window": ("breathing",),
    "displacement": ("breathing",),
}
_FLAG_OF = {
    "duration": "spectrogram_window",
    "max_velocity": "spectrogram_velocity",
    "range_m": "breathing",
    "window": "breathing_window",
}


@dataclass(frozen=True)
class ArraySettings:
    """The flags of the same names."""

    map: PathLike | None = None
    complex_map: PathLike | None = None
    csi: PathLike | None = None
    ranges: Span | None = None
    phase_reference: float | None = None
    spectrogram: PathLike | None = None
    spectrogram_window: float | None = None
    spectrogram_velocity: float | None = None
    breathing: float | None = None
    breathing_window: float | None = None
    displacement: PathLike | None = None

    @property
    def paths(self) -> list[PathLike | None]:
        return [self.map, self.complex_map, self.csi, self.spectrogram, self.displacement]

    def __post_init__(self) -> None:
        given = {name for name, value in vars(self).items() if value is not None}
        for name, others in _NEEDS.items():
            if name in given and given.isdisjoint(others):
                flag, *needed = (f"--{one.replace('_', '-')}" for one in (name, *others))
                raise InputError(f"{flag} needs {' or '.join(needed)}")


class _Pace:
    """The shortest and the longest time from one burst to the next."""

    def __init__(self) -> None:
        self.shortest, self.longest = math.inf, -math.inf
        self._latest: float | None = None

    def add(self, time_s: float) -> None:
        if self._latest is not None:
            step = time_s - self._latest
            self.shortest, self.longest = min(self.shortest, step), max(self.longest, step)
        self._latest = time_s

    @property
    def is_uneven(self) -> bool:
        return self.longest > 1.01 * self.shortest


class ArrayOutputs(ExitStack):
    """The last stage of a chain. Wrong settings and names are refused when it is made.

    Its files appear at `save`, and closing it without that leaves none. `complex_map` needs a
    chain with `keep_phase`.

    Args:
        bursts: how many are expected, so that a file that cannot hold them says so at the first.
    """

    def __init__(self, spec: MapSpec, chosen: ArraySettings, bursts: int = 0) -> None:
        super().__init__()
        self._tap = PhaseTap(spec, chosen.ranges, chosen.phase_reference)
        self._arrays: dict[str, ArrayFile] = {}
        self._pace = _Pace()
        self._doppler = self._meter = self._motion = None
        with _naming_flags(), ExitStack() as files:
            paths = {"map": chosen.map, "cube": chosen.complex_map, "csi": chosen.csi}
            for kind, path in paths.items():
                if path:
                    fallback = ".npy" if kind == "map" else ""  # --map takes any name
                    file = ArrayFile(path, fallback=fallback, expected_rows=bursts)
                    self._arrays[kind] = files.enter_context(file)
                    file.notes |= self._tap.axes(kind)
            if chosen.spectrogram and chosen.ranges:
                shape = chosen.spectrogram_window, chosen.spectrogram_velocity
                self._doppler = MicroDoppler(spec, chosen.ranges, *shape, chosen.phase_reference)
                self._spectra = open_spectrogram(chosen.spectrogram, self._doppler)
                if isinstance(self._spectra, ArrayFile):
                    files.callback(self._spectra.close)
            if chosen.breathing is not None:
                range_m = chosen.breathing
                if chosen.displacement:
                    self._motion = MotionFile(chosen.displacement, range_m)
                    files.callback(self._motion.close)
                window = WINDOW if chosen.breathing_window is None else chosen.breathing_window
                keep = None if self._motion is None else self._motion.add
                reference = chosen.phase_reference or 0
                self._meter = BreathingMeter(spec.wf, range_m, window, reference, keep)
            self.push(files.pop_all())

    def __call__(self, frame: RadarFrame) -> None:
        self._pace.add(frame.cpi.time_s)
        for kind, file in self._arrays.items():
            file.append(**{kind: getattr(self._tap, kind)(frame)}, time_s=frame.cpi.time_s)
        if self._doppler:
            self._spectra.add(self._doppler.of_frame(frame))
        if self._meter:
            self._meter(frame)

    def findings(self) -> dict[str, Any]:
        """For the command's JSON."""
        return {"breathing": self._meter.summary(self._meter.motion())} if self._meter else {}

    def save(self, say: Callable[[str], None], bursts: int | None = None) -> None:
        """Keeps the first `bursts` bursts, or all. One file's failure does not cost the others."""
        with ExitStack() as saving:
            for file in self._arrays.values():
                file.truncate(len(file) if bursts is None else bursts)
                saving.callback(_despite_ctrl_c, file.save)
            with_phase = (file for kind, file in self._arrays.items() if kind != "map")
            if self._pace.is_uneven and any(file.format == ".npy" for file in with_phase):
                say(
                    f"the bursts are from {self._pace.shortest:.6g} to {self._pace.longest:.6g} s "
                    "apart, and a .npy file has no times: a .npz or .mat file has them as time_s"
                )
            if self._doppler:
                saving.callback(_despite_ctrl_c, self._spectra.save)
                self._spectra.add(self._doppler.finish())
                if not len(self._spectra):
                    say("no spectrogram was saved: the bursts do not fill its window")
            if self._meter and self._motion is not None:
                saving.callback(_despite_ctrl_c, self._motion.save)
                self._meter.finish()


@contextmanager
def _naming_flags() -> Iterator[None]:
    """A refusal starts with its argument's name, which on the command line may be another flag."""
    try:
        yield
    except InputError as error:
        name, rest = str(error).split(" ", 1)
        raise InputError(f"{_FLAG_OF.get(name, name)} {rest}") from None


def _despite_ctrl_c(save: Callable[[], None]) -> None:
    """The work is done by then, and would all be lost."""
    try:
        save()
    except KeyboardInterrupt:
        save()
