# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's recordings to its radio's image rejection."""

from contextlib import ExitStack

from ..errors import JobFailed, SpoiledBurst
from ..radar import ImageRejection, measure_image
from ..recording.radar_pair import RadarPair
from .paired_bursts import align_or_fail, match_or_fail


def measure_radio(pair: RadarPair, align: bool, bands: int, plot: str | None) -> ImageRejection:
    """Its image in so many `bands`, from the first burst that can be measured."""
    problem = "nothing was sent"
    with ExitStack() as outputs:
        if plot:
            from ..display import image_curves, plots

            save_plot = outputs.enter_context(plots.picture(plot))
        (align_or_fail if align else match_or_fail)(pair, {"bands": []})
        for start in pair.starts():
            try:
                measured = measure_image(pair.spec.wf, *pair.burst_at(start), bands)
            except SpoiledBurst as reason:
                problem = str(reason)
                continue
            if plot:
                save_plot(image_curves.draw_image(measured))
            return measured
        raise JobFailed(f"no burst could be measured: {problem}", {"bands": []})
