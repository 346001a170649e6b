# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files whose channels are I and Q in turn."""

import struct

import numpy as np

from ..arrays import Complex
from ..errors import InputError
from .captures import Capture
from .datasets import Dataset
from .datatypes import Datatype
from .metadata import Metadata

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 8): "cu8", (_PCM, 16): "ci16_le", (_PCM, 32): "ci32_le"}
_TYPES |= {(_FLOAT, 32): "cf32_le", (_FLOAT, 64): "cf64_le"}
_MOST_CHUNKS = 1000


class _Pcm24(Datatype):
    def __init__(self) -> None:
        super().__init__("ci32_le")
        self.name, self.sample_size = "24-bit PCM", 6

    def decode(self, stored: bytes) -> Complex:
        wide = np.zeros((len(stored) // 6 * 2, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(stored, np.uint8, 3 * len(wide)).reshape(-1, 3)
        return np.frombuffer(wide, "<i4").astype(np.float32).view(np.complex64) / 2**31


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def wav_metadata(dataset: Dataset) -> Metadata:
    at, chunks = 12, dict[bytes, bytes]()
    for _ in range(_MOST_CHUNKS):
        if at + 8 > dataset.size:
            break
        name, size = struct.unpack("<4sI", dataset.read(at, 8))
        at += 8
        if name == b"data" and b"fmt " in chunks:
            if size == 2**32 - 1 and b"ds64" in chunks:
                size = int.from_bytes(chunks[b"ds64"][8:16], "little")
            # A recorder that was killed leaves 0, and one that passed 4 GiB a size that wrapped.
            rest = dataset.size - at
            trailing = max(rest - size, 0) % 2**32 if 0 < size != 2**32 - 1 else 0
            return _described(chunks[b"fmt "].ljust(26, b"\0"), at, trailing)
        chunks[name] = dataset.read(at, min(size, 40))
        at += size + size % 2
    raise InputError("it is a WAV file that is damaged or cut off before its samples")


def _described(fmt: bytes, start: int, trailing: int) -> Metadata:
    code, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", fmt)
    if code == _EXTENSIBLE:
        code = struct.unpack_from("<H", fmt, 24)[0]
    if not channels or channels % 2:
        raise InputError(f"its samples are real: it must have I and Q channels, and has {channels}")
    kind = code, 8 * frame // channels  # fewer bits are stored at the top of whole bytes
    if frame % channels or kind not in (*_TYPES, (_PCM, 24)):
        raise InputError(
            f"its WAV format is {code} with {bits} bits, and must be PCM of 8 to 32 bits, or float"
        )
    return Metadata(
        Datatype(_TYPES[kind]) if kind in _TYPES else _Pcm24(),
        sample_rate=float(rate) or None,
        captures=(Capture(header_bytes=start),),
        channels=channels // 2,
        trailing_bytes=trailing,
    )
