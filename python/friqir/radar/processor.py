# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar's chain, from a burst's samples to objects."""

from dataclasses import replace

from .. import checks
from ..waveform import Waveform
from .angle import AngleStage
from .calibration import Calibration
from .cpi import Cpi
from .frame import RadarFrame
from .objects import ObjectStage
from .refinement import RefineStage
from .settings import RadarSettings
from .stages import CleanStage, DcStage, DetectStage, LeakageStage, MapStage, TrackStage
from .user_stages import Stage, UserStages


class RadarProcessor:
    """The one wiring of the chain. Commands, studies and the `radar_processor` block all call it.

    Args:
        calibration: what ghost cancellation starts from, which it turns on, and the array's gains.

    Attributes:
        stages: by name, in their order: `dc`, `leakage`, `clean`, `map`, `detect`, `refine`,
            `angle`, `track` and `objects`, with any of the user's among them.
    """

    def __init__(
        self,
        wf: Waveform,
        settings: RadarSettings | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        settings = RadarSettings() if settings is None else settings
        self.spec = checks.instance("settings", settings, RadarSettings).spec(wf)
        theirs = UserStages(settings.stages, is_array=settings.array_spacing is not None)
        settings = replace(settings, keep_phase=True) if theirs.need_cube else settings
        self._delay = settings.delay
        self.leakage = leakage = LeakageStage(wf, settings)
        self.cleaning = CleanStage(wf, settings, calibration)
        self.angles = AngleStage(self.spec, settings, calibration, self.cleaning.undone)
        self.mapping = MapStage(self.spec, settings)
        self.tracker = (tracking := TrackStage(wf, settings)).tracker
        ours: dict[str, Stage] = {
            "dc": DcStage(wf, lambda: leakage.is_on),
            "leakage": leakage,
            "clean": self.cleaning,
            "map": self.mapping,
            "detect": DetectStage(self.spec, settings),
            "refine": RefineStage(self.spec, settings),
            "angle": self.angles,
            "track": tracking,
            "objects": ObjectStage(wf, settings),
        }
        self.stages = theirs.put_among(ours)

    @property
    def calibration(self) -> Calibration:
        """Every antenna's imbalance and the array's gains, as far as they are known."""
        return self.angles.added_to(self.cleaning.calibration)

    def retune(self, carrier_freq: float) -> None:
        """Drops what was learnt, unless the frequency is the same."""
        self.cleaning.retune(carrier_freq)
        self.angles.retune(carrier_freq)

    def add_stage(self, name: str, stage: Stage, before: str | None = None) -> None:
        """Puts a function of a `RadarFrame` before the stage of that name, or else at the end."""
        if name in self.stages:
            raise checks.refusal("name", name, "one that no other stage has")
        if not callable(stage):
            raise checks.refusal("stage", stage, "a function of a RadarFrame")
        stages = list(self.stages.items())
        stages.insert(
            len(stages) if before is None else self._place("before", before), (name, stage)
        )
        self.stages = dict(stages)

    def __call__(self, cpi: Cpi, until: str | None = None) -> RadarFrame:
        """Runs every stage, or those up to the one named `until`. Raises `SpoiledBurst`."""
        frame = RadarFrame(checks.instance("cpi", cpi, Cpi), self.spec, delay=self._delay)
        count = None if until is None else self._place("until", until) + 1
        for stage in list(self.stages.values())[:count]:
            stage(frame)
        return frame

    def _place(self, argument: str, name: str) -> int:
        return list(self.stages).index(checks.choice(argument, name, self.stages))
