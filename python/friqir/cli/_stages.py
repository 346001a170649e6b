# SPDX-License-Identifier: GPL-3.0-or-later
"""The flag that names a user's own stage."""

import argparse
from typing import Any


class _AddStage(argparse.Action):
    def __call__(self, parser: Any, arguments: Any, text: Any, flag: str | None = None) -> None:
        place, _, function = text.partition("=")
        if not function:
            raise argparse.ArgumentError(self, f"{text!r} must be like detect=my.py:find")
        arguments.stages = arguments.stages or {}
        arguments.stages.setdefault(place.replace("-", "_"), []).append(function)


def add_stage_flag(group: Any) -> None:
    about = "run your function in place of a stage, such as detect, or after it, as in after_map"
    metavar = "PLACE=FILE.py:FUNCTION"
    group.add_argument("--stage", action=_AddStage, dest="stages", metavar=metavar, help=about)
