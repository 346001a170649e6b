# SPDX-License-Identifier: GPL-3.0-or-later
"""Random grids and channels, for the tests of the link's kernels."""

import numpy as np

from . import reference


def gaussian(rng, *shape):
    return reference.gaussian(rng, *shape).astype(np.complex64)


def image_of(grid):
    return np.roll(grid[..., ::-1], 1, axis=-1).conj()


def some_channel(wf, rng, noise):
    """Under IQIR the image is part of the first response."""
    responses = gaussian(rng, 2, wf.subcarriers) * np.float32([[1], [0.3 * (wf.rule != "iqir")]])
    return responses, np.float32(noise * rng.uniform(0.5, 2, wf.subcarriers))


def through(responses, grid):
    return responses[0] * grid + responses[1] * image_of(grid)
