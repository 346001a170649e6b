# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's recordings to maps, detections and tracks, or to its radio's image rejection."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from ..errors import JobFailed, SpoiledBurst
from ..files import PathLike, whole_file
from ..radar import Cpi, ImageRejection, RadarProcessor, RadarSettings, floor_db, measure_image
from ..radar.tracking import RECORDS
from ..recording.calibration_file import CalibrationFiles
from ..recording.map_file import write_maps
from ..recording.radar_pair import RadarPair
from ..recording.radar_table import table_header, table_rows
from .spool import Spool


@dataclass(frozen=True)
class RadarFiles:
    """A calibration to start from or to save, which turn ghost cancellation on, and CSV tables."""

    calibration: PathLike | None = None
    save_calibration: PathLike | None = None
    detections: PathLike | None = None
    tracks: PathLike | None = None


class Sensed(NamedTuple):
    """`bursts` has a dict for each map, and `spoiled` counts the others by their reason."""

    bursts: Spool
    spoiled: Counter[str]
    was_interrupted: bool


def _picture(outputs: ExitStack, path: PathLike) -> Callable[[Any], None]:
    """Refuses a wrong path now, and returns the function that saves a figure there."""
    from ..display import plots

    plots.picture_format(path)
    file = outputs.enter_context(whole_file(path))
    return lambda figure: plots.save(figure, file, path)


def _align(pair: RadarPair, nothing: dict[str, Any]) -> None:
    if not pair.align():
        raise JobFailed(f"found no burst of {pair.sent.name} in {pair.received.name}", nothing)


@dataclass(frozen=True)
class Sensing:
    """Outputs appear only if some burst gives a map. Ctrl-C keeps the maps that are finished."""

    pair: RadarPair
    radar: RadarSettings = field(default_factory=RadarSettings)
    files: RadarFiles = field(default_factory=RadarFiles)
    align: bool = False
    map: PathLike | None = None
    plot: PathLike | None = None

    def run(self, say: Callable[[str], None]) -> Sensed:
        pair, bursts, spoiled, was_interrupted = self.pair, Spool(), Counter[str](), False
        kept = CalibrationFiles(pair.spec.wf, self.files.calibration, self.files.save_calibration)
        if kept.objection:
            say(kept.objection)
        radar = self._processor(kept)  # which refuses wrong settings before any long search
        with ExitStack() as outputs:
            paths = {kind: path for kind in RECORDS if (path := getattr(self.files, kind))}
            tables = {kind: outputs.enter_context(whole_file(paths[kind])) for kind in paths}
            if self.map:
                save_map = outputs.enter_context(write_maps(self.map, pair.spec.axes.shape, bursts))
            if self.plot:
                save_plot = _picture(outputs, self.plot)
            if self.align:
                _align(pair, {"bursts": []})
                radar = self._processor(kept)

            try:
                radar.cleaning.prime(self._unspoiled())
                for index, start in enumerate(pair.starts()):
                    try:
                        frame = radar(pair.cpi_at(start))
                    except SpoiledBurst as reason:
                        spoiled[str(reason)] += 1
                        continue
                    if self.map:
                        save_map(frame.power)
                    bursts.append(
                        {
                            "burst": index,
                            "time_s": frame.cpi.time_s,
                            "sample_start": pair.instant_of(start) + pair.offset,
                            "floor_db": floor_db(frame.power),
                            "peak": asdict(frame.spec.axes.peak(frame.power)),
                            **{kind: [*map(vars, getattr(frame, kind))] for kind in RECORDS},
                        }
                    )
            except KeyboardInterrupt:
                if not bursts:
                    raise
                was_interrupted = True

            if not bursts:
                data = {"bursts": [], "spoiled": spoiled.total(), "offset_samples": pair.offset}
                cause = losses(spoiled) or f"{pair.sent.name} is silent"
                raise JobFailed(f"no burst gave a map: {cause}", data)
            for kind, file in tables.items():
                file.write(table_header(kind))
                file.writelines(table_rows(it["burst"], it["time_s"], it[kind]) for it in bursts)
            kept.save(radar.cleaning.calibration)
            if radar.cleaning.cancels_ghosts and not radar.cleaning.calibration.series.any():
                done = "undone or saved" if self.files.save_calibration else "undone"
                say(f"no imbalance was learnt, so none was {done}")
            if self.plot:
                from ..display.plots import draw_maps

                title = f"Burst at {frame.cpi.time_s:.6g} s"
                save_plot(
                    draw_maps({title: frame.power}, frame.spec.axes, tracks={title: frame.tracks})
                )
        return Sensed(bursts, spoiled, was_interrupted)

    def _processor(self, kept: CalibrationFiles) -> RadarProcessor:
        cancels = self.radar.cancel_ghosts or kept.are_given
        settings = replace(self.radar, delay=self.pair.delay, cancel_ghosts=cancels)
        return RadarProcessor(self.pair.spec.wf, settings, kept.loaded)

    def _unspoiled(self) -> Iterator[Cpi]:
        for start in self.pair.starts():
            with suppress(SpoiledBurst):
                yield self.pair.cpi_at(start)


def losses(spoiled: Counter[str]) -> str:
    return "; ".join(f"lost {count} because {reason}" for reason, count in spoiled.items())


@dataclass(frozen=True)
class ImageMeasurement:
    """Of the first burst that can be measured, in so many `bands`."""

    pair: RadarPair
    align: bool = True
    bands: int = 8
    plot: PathLike | None = None

    def run(self) -> ImageRejection:
        pair, problem = self.pair, "nothing was sent"
        with ExitStack() as outputs:
            if self.plot:
                save_plot = _picture(outputs, self.plot)
            if self.align:
                _align(pair, {"bands": []})
            for start in pair.starts():
                try:
                    measured = measure_image(pair.spec.wf, *pair.burst_at(start), self.bands)
                except SpoiledBurst as reason:
                    problem = str(reason)
                    continue
                if self.plot:
                    from ..display.image_plot import draw_image

                    save_plot(draw_image(measured))
                return measured
            raise JobFailed(f"no burst could be measured: {problem}", {"bands": []})
