# SPDX-License-Identifier: GPL-3.0-or-later
"""A spectrogram as a file: an array or a picture."""

import numpy as np

from ..array_files import ARRAY_FORMATS, ArrayFile, format_of
from ..arrays import decibels
from ..files import PathLike, check_writable
from ..radar.phase import MicroDoppler, Spectrogram
from .spectrogram import MOST_COLUMNS, colour_limits, title_of

SPECTROGRAM_FORMATS = (*ARRAY_FORMATS, ".png", ".pdf", ".svg", ".jpg", ".jpeg")


class SpectrogramFile(ArrayFile):
    def __init__(self, path: PathLike, doppler: MicroDoppler) -> None:
        super().__init__(path)
        self.notes |= {
            "axes": "time_s,velocity_mps",
            "velocity_mps": doppler.velocities,
            "range_m": doppler.ranges,
            "window_s": doppler.duration,
        }

    def add(self, part: Spectrogram) -> None:
        self.extend(spectrogram=part.power, time_s=part.time_s)


class SpectrogramPicture:
    """Of a whole run. As that grows, each column stands for more spectra, by their strongest."""

    def __init__(self, path: PathLike, doppler: MicroDoppler) -> None:
        check_writable(path)
        self._path, self._doppler, self._step = path, doppler, doppler.hop
        self._columns = np.zeros((MOST_COLUMNS, len(doppler.velocities)), np.float32)
        self._start, self._used = 0.0, 0

    def __len__(self) -> int:
        return self._used

    def add(self, part: Spectrogram) -> None:
        for time, power in zip(part.time_s, part.power, strict=True):
            if not self._used:
                self._start = time - self._step / 2
            while (column := max(int((time - self._start) / self._step), 0)) >= MOST_COLUMNS:
                halved = np.maximum(self._columns[::2], self._columns[1::2])
                self._columns = np.concatenate([halved, np.zeros_like(halved)])
                self._step, self._used = 2 * self._step, (self._used + 1) // 2
            np.maximum(self._columns[column], power, out=self._columns[column])
            self._used = max(self._used, column + 1)

    def save(self) -> None:
        from matplotlib.figure import Figure

        from .plots import save_as

        if not self._used:
            return
        power, velocities = self._columns[: self._used].T, self._doppler.velocities
        fastest = velocities[-1] + (velocities[1] - velocities[0]) / 2
        figure = Figure(figsize=(9, 4.5), dpi=120, layout="constrained")
        panel = figure.add_subplot(facecolor="0.3")  # where bursts are missing
        image = panel.imshow(
            np.where(power.any(axis=0), decibels(power), np.nan),
            origin="lower",
            extent=(self._start, self._start + self._used * self._step, -fastest, fastest),
            aspect="auto",
            interpolation="nearest",
            clim=colour_limits(power),
        )
        panel.set(title=title_of(self._doppler), xlabel="Time (s)", ylabel="Velocity (m/s)")
        figure.colorbar(image, ax=panel, label="Power (dB)", pad=0.015)
        save_as(figure, self._path)


def open_spectrogram(path: PathLike, doppler: MicroDoppler) -> SpectrogramFile | SpectrogramPicture:
    is_array = format_of(path, SPECTROGRAM_FORMATS) in ARRAY_FORMATS
    return SpectrogramFile(path, doppler) if is_array else SpectrogramPicture(path, doppler)
