# SPDX-License-Identifier: GPL-3.0-or-later
"""The first byte of each LDPC codeword tells where the first fragment in it starts.

A receiver finds its place by that after codewords that failed, as by the pointer field of MPEG-TS
or the first header pointer of CCSDS. The byte is the start's place in the codeword, or 0 for none.
"""

from collections.abc import Iterable

import numpy as np

from ...arrays import Array


def length_with_pointers(length: int, word_bytes: int) -> int:
    """In whole codewords."""
    return -(-length // (word_bytes - 1)) * word_bytes


def with_pointers(data: bytes, starts: Iterable[int], word_bytes: int) -> bytes:
    """Whole codewords, the last filled with zeros. `starts` ascend."""
    width = word_bytes - 1
    rows = np.frombuffer(data + bytes(-len(data) % width), np.uint8).reshape(-1, width)
    word, place = np.divmod(np.fromiter(starts, int), width)
    words, first = np.unique(word, return_index=True)
    pointers = np.zeros((len(rows), 1), np.uint8)
    pointers[words, 0] = place[first] + 1
    return np.hstack([pointers, rows]).tobytes()


def without_pointers(data: bytes, is_valid: Array) -> tuple[bytes, list[int]]:
    """The data again, and the starts that the valid codewords point to."""
    rows = np.frombuffer(data, np.uint8).reshape(len(is_valid), -1)
    pointers, width = rows[:, 0], rows.shape[1] - 1
    words = np.flatnonzero(is_valid & (pointers > 0) & (pointers <= width))
    # NumPy makes bytes of a strided array one at a time, so it is copied first.
    return rows[:, 1:].copy().tobytes(), (words * width + pointers[words] - 1).tolist()
