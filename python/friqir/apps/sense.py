# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's recordings to maps, detections, tracks and objects."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from ..errors import JobFailed, SpoiledBurst
from ..files import PathLike
from ..radar import Cpi, RadarProcessor, RadarSettings, floor_db
from ..radar.frame import RadarFrame
from ..radar.records import RECORDS
from ..radar.tracking import FULL
from ..recording.calibration_file import CalibrationFiles
from ..recording.radar_pair import RadarPair
from ..recording.radar_table import TableFile, table_header, table_rows
from .array_outputs import ArrayOutputs, ArraySettings
from .bistatic import BistaticRecording
from .paired_bursts import PairedBursts, align_or_fail
from .spool import Spool


@dataclass(frozen=True)
class RadarFiles:
    """A calibration to start from or to save, which turn ghost cancellation on, and tables."""

    calibration: PathLike | None = None
    save_calibration: PathLike | None = None
    detections: PathLike | None = None
    tracks: PathLike | None = None
    objects: PathLike | None = None


def _described(frame: RadarFrame, index: int, facts: dict[str, Any]) -> dict[str, Any]:
    place = {"burst": index, "time_s": frame.cpi.time_s, **facts}
    levels = {"floor_db": floor_db(frame.power), "peak": asdict(frame.spec.axes.peak(frame.power))}
    return place | levels | {kind: [*map(vars, getattr(frame, kind))] for kind in RECORDS}


class Sensed(NamedTuple):
    """A dict for each map, and the other bursts counted by reason.

    `totals` has what the JSON report says of the whole run. With `mismatch`, the maps are of
    recordings that have nothing in common, and that is the likely cause.
    """

    bursts: Spool
    spoiled: Counter[str]
    totals: dict[str, Any]
    was_interrupted: bool


@dataclass(frozen=True)
class Sensing:
    """Outputs appear only if some burst gives a map. Ctrl-C keeps the maps that are finished."""

    pair: RadarPair | BistaticRecording
    radar: RadarSettings = field(default_factory=RadarSettings)
    files: RadarFiles = field(default_factory=RadarFiles)
    align: bool = False
    arrays: ArraySettings = field(default_factory=ArraySettings)
    plot: PathLike | None = None

    def run(self, say: Callable[[str], None]) -> Sensed:
        pair, bursts, spoiled, was_interrupted = self.pair, Spool(), Counter[str](), False
        kept = CalibrationFiles(pair.spec.wf, self.files.calibration, self.files.save_calibration)
        if kept.objection:
            say(kept.objection)
        for warning in pair.clock.warnings:
            say(warning)
        if others := pair.other_tunings:
            listed = ", ".join(f"{hertz:.9g}" for hertz in others[:8]) + ", ..." * (len(others) > 8)
            say(f"the radio was also tuned to {listed} Hz: to map one, give it as --carrier-freq")
        radar = self._processor(kept)  # which refuses wrong settings before any long search
        with ExitStack() as outputs:
            paths = {kind: path for kind in RECORDS if (path := getattr(self.files, kind))}
            tables = {
                kind: outputs.enter_context(TableFile(paths[kind]).opened()) for kind in paths
            }
            mismatch = ""
            source = PairedBursts(pair) if isinstance(pair, RadarPair) else pair
            expected = source.expected_bursts
            arrays = outputs.enter_context(ArrayOutputs(pair.spec, self.arrays, expected))
            if self.plot:
                from ..display import plots

                save_plot = outputs.enter_context(plots.picture(self.plot))
            if self.align and isinstance(pair, RadarPair):
                align_or_fail(pair, {"bursts": []})
                radar = self._processor(kept)

            try:
                radar.cleaning.prime(it.cpi for it in source.bursts() if isinstance(it.cpi, Cpi))
                for index, (cpi, facts) in enumerate(source.bursts()):
                    try:
                        if isinstance(cpi, SpoiledBurst):
                            raise cpi
                        frame = radar(cpi)
                    except SpoiledBurst as reason:
                        spoiled[str(reason)] += 1
                        reason.__traceback__ = None  # whose frames hold the burst, in a cycle
                        continue
                    if isinstance(source, PairedBursts):
                        source.see(frame.power)
                    arrays(frame)
                    bursts.append(_described(frame, index, facts))
            except KeyboardInterrupt:
                if not bursts:
                    raise
                was_interrupted = True

            if not bursts:
                data = {"bursts": [], "spoiled": spoiled.total(), **source.totals()}
                cause = losses(spoiled) or source.why_none()
                raise JobFailed(f"no burst gave a map: {cause}", data)
            if isinstance(source, PairedBursts) and not was_interrupted:
                mismatch = source.mismatch()
                for warning in () if mismatch else source.warnings():
                    say(warning)
            for warning in self._warnings(radar):
                say(warning)
            if radar.angles.lacks_reflector:
                raise JobFailed("the array could not be calibrated", {"bursts": []})
            for kind, file in tables.items():
                file.write(table_header(kind, radar.angles.is_on))
                file.writelines(table_rows(it["burst"], it["time_s"], it[kind]) for it in bursts)
            kept.save(radar.calibration)
            if self.plot:
                trails = (burst["objects"] for burst in bursts)
                save_plot(plots.draw_frame(frame, self.radar.array_spacing, trails))
            arrays.save(say, len(bursts))
        totals: dict[str, Any] = {"spoiled": spoiled.total(), "untracked": radar.tracker.untracked}
        totals |= {"mismatch": mismatch} if mismatch else {}
        return Sensed(
            bursts, spoiled, totals | source.totals() | arrays.findings(), was_interrupted
        )

    def _warnings(self, radar: RadarProcessor) -> Iterator[str]:
        if radar.tracker.untracked:
            yield f"{FULL} (--max-tracks). {radar.tracker.untracked} were left out"
        yield from radar.angles.warnings
        if radar.cleaning.cancels_ghosts and not radar.calibration.has_imbalance:
            done = "undone or saved" if self.files.save_calibration else "undone"
            yield f"no imbalance was learnt, so none was {done}"

    def _processor(self, kept: CalibrationFiles) -> RadarProcessor:
        cancels = self.radar.cancel_ghosts or kept.are_given
        settings = replace(self.radar, delay=self.pair.delay, cancel_ghosts=cancels)
        radar = RadarProcessor(self.pair.spec.wf, settings, kept.loaded)
        radar.mapping.keeps_phase |= bool(self.arrays.complex_map)
        radar.angles.check_receivers(self.pair.antennas)
        return radar


def losses(spoiled: Counter[str]) -> str:
    return "; ".join(f"lost {count} because {reason}" for reason, count in spoiled.items())
