# SPDX-License-Identifier: GPL-3.0-or-later
"""Pd against SNR beside Marcum's closed form, and errors beside their Cramer-Rao bounds."""

import itertools
import json
import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .. import __version__, checks
from ..arrays import Array, decibels
from ..files import PathLike, output_folder, whole_file, write_csv
from ..radar import RadarSettings
from ..radar.user_stages import loaded, name_of
from ..waveform import Waveform
from .bounds import detection_probability, map_loss, place_bounds, snr_for_detection
from .detection_trial import DetectionTrials, Sums
from .statistics import binomial_interval
from .sweep import MAX_POINTS
from .workers import Starmap

FORMAT, VERSION = "gr-friqir detection study", 1
QUANTITIES = {"range": "m", "velocity": "mps", "angle": "deg"}
"""Those whose errors are measured, with the endings of their keys."""

_TRIALS_A_TASK = 50
_FEWEST_HITS = 20  # for an RMSE
_COMPARED_PD = 0.5, 0.9


@dataclass(frozen=True)
class DetectionResults:
    """docs/studies.md explains the keys.

    Attributes:
        window_loss_db: how far the SNR in the map lies under the matched filter's.
        losses: at two values of Pd, the SNR that the chain needs beyond that and the closed form.
        points: a row for each SNR.
    """

    settings: dict[str, Any]
    window_loss_db: float
    losses: list[dict[str, float | None]]
    points: list[dict[str, Any]]

    def as_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **asdict(self)}

    def save(self, output: PathLike) -> None:
        """Writes detection.json, detection.csv and detection.png in a folder."""
        from ..display import detection_curves, plots

        folder = output_folder(output)
        with whole_file(folder / "detection.json") as file:
            file.write(json.dumps(self.as_dict(), indent=1).encode())
        write_csv(folder / "detection.csv", self.points)
        figure = detection_curves.draw_detection(self.points, self.window_loss_db)
        plots.save_as(figure, folder / "detection.png")


def measure_detection(
    wf: Waveform,
    settings: RadarSettings | None = None,
    snr_db: Iterable[float] = range(8, 31),
    trials: int = 500,
    antennas: int = 1,
    seed: int = 0,
    starmap: Starmap = itertools.starmap,
) -> DetectionResults:
    """So many targets at each SNR, through the chain that `settings` describe.

    Args:
        snr_db: a matched filter's, on one antenna.
        antennas: receivers, in a line.
        starmap: that of some `Workers`, to run on those. The results are the same.
    """
    levels = sorted({checks.real("snr", level, -100, 100) for level in snr_db})
    checks.integer("the number of SNR points", len(levels), 1, MAX_POINTS)
    every, seed = range(checks.integer("trials", trials, 1, 10**7)), checks.seed(seed)
    setup = DetectionTrials(wf, RadarSettings() if settings is None else settings, antennas)
    setup.run(range(1), levels[-1:], seed, __version__)  # a faulty stage fails before any worker

    parts = (every[first : first + _TRIALS_A_TASK] for first in every[::_TRIALS_A_TASK])
    done = starmap(
        DetectionTrials.run, [(setup, part, levels, seed, __version__) for part in parts]
    )
    sums = Sums(*map(sum, zip(*done, strict=True)))
    chosen = vars(setup.settings) | {
        "stages": {
            place: [*map(name_of, its)] for place, its in loaded(setup.settings.stages).items()
        }
    }
    described = {"waveform": wf.as_dict(), "radar": json.loads(json.dumps(chosen, default=str))}
    described |= {"trials": len(every), "antennas": setup.receivers, "seed": seed}
    return DetectionResults(described, *_compared(setup, np.array(levels), len(every), sums))


def _compared(
    setup: DetectionTrials, snr_db: Array, trials: int, sums: Sums
) -> tuple[float, list[dict[str, float | None]], list[dict[str, Any]]]:
    wf, chosen, (_, sent), snr = setup.wf, setup.settings, setup.burst(), 10 ** (snr_db / 10)
    loss, padding = map_loss(chosen.window, sent), chosen.range_padding * chosen.velocity_padding
    theory = min(chosen.false_alarm * padding, 0.1), setup.antennas  # for each unpadded cell
    cells = trials * math.prod(chosen.spec(wf).axes.shape)
    pd_low, pd_high = binomial_interval(sums.hits, trials - sums.hits)
    columns = {
        "snr_db": snr_db,
        "trials": np.full(len(snr), trials),
        "hits": sums.hits,
        "pd": sums.hits / trials,
        "pd_low": pd_low,
        "pd_high": pd_high,
        "pd_closed_form": detection_probability(snr / loss, *theory),
        "pd_matched_filter": detection_probability(snr, *theory),
        "false_alarms": sums.false_alarms,
        "false_alarm_rate": sums.false_alarms / cells,
    }
    bounds: list[Any] = [*place_bounds(wf, sent, setup.antennas)]
    hits = np.where(sums.hits >= _FEWEST_HITS, sums.hits, np.nan)
    if chosen.array_spacing:
        bounds.append(sums.angle_bounds / hits)
    for n, ((name, unit), bound) in enumerate(zip(QUANTITIES.items(), bounds, strict=False)):
        mean = sums.squares[:, n] / hits
        spread = 1.96 * np.sqrt(np.maximum(sums.fourth_powers[:, n] / hits - mean**2, 0) / hits)
        variances = mean, np.maximum(mean - spread, 0), mean + spread, bound / snr
        for kind, values in zip(("rmse", "low", "high", "bound"), variances, strict=True):
            columns[f"{name}_{kind}_{unit}"] = np.sqrt(values)

    losses = []
    for pd in _COMPARED_PD:
        needed = float(decibels(loss * snr_for_detection(pd, *theory)))
        curves = {"loss_db": "pd", "low_db": "pd_high", "high_db": "pd_low"}
        found = {key: _snr_for(snr_db - needed, columns[it], pd) for key, it in curves.items()}
        losses.append({"pd": pd, **found})
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    points = [
        {key: None if math.isnan(value) else value for key, value in zip(columns, row, strict=True)}
        for row in rows
    ]
    return float(decibels(loss)), losses, points


def _snr_for(snr_db: Array, pd: Array, wanted: float) -> float | None:
    """Where Pd first rises through a value. Its normal quantile is nearly linear in amplitude."""
    from scipy.special import ndtri

    for n in np.flatnonzero((pd[:-1] < wanted) & (wanted <= pd[1:])):
        if pd[n] > 0 and pd[n + 1] < 1:
            amplitudes = 10 ** (snr_db[n : n + 2] / 20)
            return 20 * math.log10(np.interp(ndtri(wanted), ndtri(pd[n : n + 2]), amplitudes))
    return None
