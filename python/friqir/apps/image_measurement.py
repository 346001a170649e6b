# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's recordings to its radio's image rejection."""

from collections.abc import Callable
from contextlib import ExitStack

from ..errors import JobFailed, SpoiledBurst
from ..radar import ImageRejection, measure_image
from ..recording.pairing import Pairing
from ..recording.radar_pair import RadarPair
from .paired_bursts import align_or_fail, match_or_fail

_MOST_SLIPPED = 4  # bursts, after which the cause is taken to last


def measure_radio(
    pair: RadarPair,
    align: bool,
    bands: int,
    plot: str | None,
    say: Callable[[str], None] = lambda _: None,
) -> ImageRejection:
    """Its image in so many `bands`, from the first burst that can be measured."""
    with ExitStack() as outputs:
        if plot:
            from ..display import image_curves, plots

            save_plot = outputs.enter_context(plots.picture(plot))
        (align_or_fail if align else match_or_fail)(pair, {"bands": []})
        measured = _measure_first(pair, bands, say)
        if plot:
            save_plot(image_curves.draw_image(measured))
        return measured


def _measure_first(pair: RadarPair, bands: int, say: Callable[[str], None]) -> ImageRejection:
    """A slip within a burst passes for an image, so such a burst is the last resort."""
    problem, slipped = "nothing was sent", list[ImageRejection]()
    for burst in Pairing(pair):
        try:
            if burst.loss:
                raise SpoiledBurst(burst.loss)
            measured = measure_image(pair.spec.wf, *pair.burst_at(*burst.place), bands)
        except SpoiledBurst as reason:
            problem = str(reason)
            continue
        if not burst.is_doubtful:
            return measured
        slipped.append(measured)
        if len(slipped) == _MOST_SLIPPED:
            break
    if not slipped:
        raise JobFailed(f"no burst could be measured: {problem}", {"bands": []})
    say(
        "the strongest path is not in its place throughout the measured burst: samples were lost "
        "or the clocks drift, so the figures may be far too high"
    )
    return slipped[0]
