# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether stored bytes look like samples of the type that they are taken for.

Floats of a signal have sane exponents, and other bytes read as floats do not. Among the integer
types, the right one gives the smallest numbers, and so the shortest code.
"""

import re

import numpy as np

from ..arrays import Array
from .datasets import CompressedDataset, Dataset
from .datatypes import Datatype
from .file_meta import RATE_KEY

_WINDOWS, _WINDOW_BYTES, _ENOUGH_BYTES, _LEAST_BYTES = 64, 2**12, 2**15, 2**10
_FLOATS = [Datatype(name) for name in ("cf32_le", "cf64_le", "cf32_be", "cf64_be")]
_INTEGERS = [Datatype(name) for name in ("ci16_le", "ci8", "cu8", "ci16_be", "cu16_le")]
AFTER_A_HEADER = "samples after a header, which core:header_bytes in SigMF metadata would skip"
_HEADERS = {
    rb"\x1f\x8b\x08[\0-\x1f]|\xfd7zXZ\0|PK\x03\x04|\x28\xb5\x2f\xfd|BZh\d1AY": "a compressed file",
    rb"(?s).{257}ustar": "a tar archive",
    rb"BLUE(EEEI|IEEE)": "a MIDAS BLUE file, with a header",
    rb"\xd4\xc3\xb2\xa1|\x0a\x0d\x0d\x0a": "a capture of network packets",
    rb"\x93NUMPY|RIF[FX][\0-\xff]{4}WAVE|MATLAB ": "a NumPy, WAV or MATLAB file, header and all",
    rb"(?=.{0,200}\n)(\xef\xbb\xbf)?[\t\r\n -~]{256}": "text, or samples after a header of text",
    rb"(?=[ -~]{0,24}[A-Za-z]{4}[ =:\"])[\t\r\n -~]{24,}[^\t\r\n -~]": AFTER_A_HEADER,
    rb"(\xff\xfe)([\t\r\n -~]\0){64}": "text",
}


def foreign_format(head: bytes) -> str | None:
    """What a file looks like that starts with something else than samples."""
    if RATE_KEY in head:
        return "a part of a File Meta recording, with GNU Radio's headers among the samples"
    return next((name for pattern, name in _HEADERS.items() if re.match(pattern, head)), None)


def has_header_before_floats(head: bytes, size: int) -> bool:
    """A header shifts the `size` bytes of `cf32_le`, or its small integers read as denormals."""
    floats, shift = _FLOATS[0], size % 4
    plain, body = (head[_LEAST_BYTES + one :][:_LEAST_BYTES] for one in (0, shift))
    if len(body) < _LEAST_BYTES or _sane_share(body, floats) < 1 or not _is_varied(body, floats):
        return False
    words = np.frombuffer(head, "<u4", 16)
    return _sane_share(plain, floats) < 0.8 or bool(((words > 0) & (words < 2**23)).any())


def excerpt(dataset: Dataset, start: int, stop: int) -> bytes:
    """Some stretches from all over the span, without the silence."""
    if isinstance(dataset, CompressedDataset):
        stop = min(stop, start + _WINDOWS * _WINDOW_BYTES)
    step = max((stop - start) // _WINDOWS // 16 * 16, _WINDOW_BYTES)
    places, kept = range(start, stop, step), b""
    for number in sorted(range(len(places)), key=lambda number: number % 8):
        stored = dataset.read(places[number], min(_WINDOW_BYTES, stop - places[number]))
        rows = np.frombuffer(stored, np.uint8, len(stored) // 16 * 16).reshape(-1, 2, 8)
        kept += rows[(rows[:, 0] != rows[:, 1]).any(axis=1)].tobytes()
        if len(kept) >= _ENOUGH_BYTES:
            break
    return kept


def likelier_type(stored: bytes, taken: Datatype | None) -> Datatype | None:
    """Another type that fits an `excerpt` clearly better, if any does."""
    if len(stored) < _LEAST_BYTES:
        return None
    is_float = taken is not None and taken.part.kind == "f"
    if taken and is_float and _sane_share(stored, taken) > 0.8:
        return None
    for datatype in _FLOATS:
        if _sane_share(stored, datatype) > 0.98 and (is_float or _is_varied(stored, datatype)):
            return datatype
    # A small lead does not count against the commoner type.
    costs = [_bits_a_byte(stored, one) + 0.05 * rank for rank, one in enumerate(_INTEGERS)]
    best = _INTEGERS[int(np.argmin(costs))]
    if taken is None or is_float:
        return best if min(costs) < 7.9 else None
    return _likelier_integers(stored, taken, best) if taken.part.itemsize <= 2 else None


def _likelier_integers(stored: bytes, taken: Datatype, best: Datatype) -> Datatype | None:
    low, high = np.frombuffer(stored, np.uint8).reshape(-1, 2).T
    if np.ptp(low) == 0 or np.ptp(high) == 0 or len(np.union1d(low, high)) <= 4:
        return None
    if taken.sample_size == 2 and not (low & 3).any() and (high & 3).any():
        return _INTEGERS[0]  # a converter's 12 or 14 bits at the top of 16
    gain = _bits_a_byte(stored, taken) - _bits_a_byte(stored, best)
    if best.sample_size == taken.sample_size:
        is_clear = gain > 0.5 or np.mean(np.abs(best.decode(stored).real) > 0.95) < 0.01
        return best if gain > 0.25 and not _clips(stored, taken) and is_clear else None
    if _clips(stored, taken) and taken.name != "cu8":  # to which weak 16-bit samples all clip
        return None
    # Read rightly, I and Q are alike and independent. The halves of a 16-bit number are not.
    i, q = _centred(stored, best).T
    if np.mean(i * q) ** 2 >= 0.1 * np.mean(i * i) * np.mean(q * q):
        return None
    narrow = min(taken, best, key=lambda one: one.sample_size)
    unlike = np.ptp(_bit_lengths(_centred(stored, narrow)).mean(axis=0))
    if narrow is taken:
        return best if gain > 1 or (gain > 0.1 and unlike > 1.3) else None
    return best if gain > 0.25 and unlike < 0.5 else None


def _sane_share(stored: bytes, datatype: Datatype) -> float:
    """Of I or of Q, whichever is less. Zero, infinity and the usual NaN count for nothing."""
    with np.errstate(all="ignore"):
        sizes = np.abs(np.frombuffer(stored, datatype.part).reshape(-1, 2))
        bits = f"u{datatype.part.itemsize}"
        is_usual_nan = sizes.view(bits) == np.array(np.nan, sizes.dtype).view(bits)
        counted = ((sizes != 0) & ~np.isinf(sizes) & ~is_usual_nan).sum(axis=0)
        sane = ((sizes > 1e-30) & (sizes < 1e15)).sum(axis=0)
    return float(((sane + 1) / (counted + 1)).min())


def _is_varied(stored: bytes, datatype: Datatype) -> bool:
    """Integers with a large offset, or of a few levels, can pass for sane floats."""
    values = np.frombuffer(stored, datatype.part)
    return 0.1 < np.signbit(values).mean() < 0.9 and len(np.unique(values)) > 16


def _centred(stored: bytes, datatype: Datatype) -> Array:
    parts = np.frombuffer(stored, datatype.part).reshape(-1, 2).astype(np.float32)
    return parts - np.round(parts.mean(axis=0))


def _bit_lengths(values: Array) -> Array:
    return np.frexp(values)[1]


def _bits_a_byte(stored: bytes, datatype: Datatype) -> float:
    """The length of a code that gives each number's bit length, and then that many bits."""
    lengths = _bit_lengths(_centred(stored, datatype)).ravel()
    shares = np.bincount(lengths) / len(lengths)
    entropy = -np.sum(shares * np.log2(shares + 1e-30))
    return float(entropy + lengths.mean()) / datatype.part.itemsize


def _clips(stored: bytes, datatype: Datatype) -> bool:
    """Clipped samples look like weak ones of the other signedness or byte order."""
    sizes = np.abs(datatype.decode(stored).view(np.float32))
    return np.mean(sizes > 0.99) > 0.02 + 2 * np.mean((sizes > 0.97) & (sizes <= 0.99))
