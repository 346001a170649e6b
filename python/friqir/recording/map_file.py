# SPDX-License-Identifier: GPL-3.0-or-later
"""A growing stack of maps, as a .npy file that never has to fit in memory."""

from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager

import numpy as np

from ..arrays import Floats
from ..files import PathLike, whole_file

_HEADER_BYTES = 128


def _header(shape: tuple[int, ...]) -> bytes:
    """Of one size for any shape, so that the true one can take the place of the first."""
    start = np.lib.format.magic(1, 0) + (_HEADER_BYTES - 10).to_bytes(2, "little")
    fields = repr({"descr": "<f4", "fortran_order": False, "shape": shape}).encode()
    return (start + fields).ljust(_HEADER_BYTES - 1) + b"\n"


@contextmanager
def write_maps(
    path: PathLike, shape: tuple[int, int], finished: Sized
) -> Iterator[Callable[[Floats], object]]:
    """Yields the function that appends a map. The file holds [burst, velocity, range].

    It keeps one map for each entry of `finished`, so that an interruption leaves the two in step.
    """
    with whole_file(path) as file:
        file.write(_header((0, *shape)))
        yield lambda power: file.write(np.ascontiguousarray(power, "<f4").data)
        count = len(finished)
        file.truncate(_HEADER_BYTES + count * 4 * shape[0] * shape[1])
        file.seek(0)
        file.write(_header((count, *shape)))
