# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure how well tracking tells objects from ghosts, under FRIQIR and IQIR.

Each random scene has 1 to 8 objects, 20 to 50 dB over the floor, and is seen through the paper's
imbalance with no ghost cancellation. --rule runs one rule only.
"""

import argparse

from ..studies.tracking import Score, score_scenes
from ..waveform.parameters import RULE_NAMES
from ._command import Report, number
from ._options import add_waveform_flags, waveform_from
from ._sweeps import add_worker_flags, on_workers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scenes", type=number, default=200, metavar="N", help="for each rule (%(default)s)")
    add("--bursts", type=number, default=30, metavar="N", help="in each scene (%(default)s)")
    add_worker_flags(parser)
    add_waveform_flags(parser)


def _share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.1%})"


def _describe(rule: str, score: Score) -> str:
    return (
        f"{RULE_NAMES[rule]}\n"
        f"  resolvable objects confirmed  {_share(score.resolvable_confirmed, score.resolvable)}\n"
        f"  all objects confirmed         {_share(score.objects_confirmed, score.objects)}\n"
        f"  objects called ghosts         {_share(score.objects_called_ghosts, score.objects)}\n"
        f"  scenes that confirm a ghost   {_share(score.scenes_confirming_a_ghost, score.scenes)}"
    )


def run(arguments: argparse.Namespace) -> Report:
    wf = waveform_from(arguments)
    rules = [wf.rule] if arguments.rule else ["friqir", "iqir"]
    settings = arguments.scenes, arguments.bursts, arguments.seed, on_workers(arguments)
    scores = {rule: score_scenes(wf.replace(rule=rule), *settings) for rule in rules}
    text = "\n".join(_describe(rule, score) for rule, score in scores.items())
    return Report({rule: score._asdict() for rule, score in scores.items()}, text)
