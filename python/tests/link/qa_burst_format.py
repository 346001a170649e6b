# SPDX-License-Identifier: GPL-3.0-or-later
import hashlib

import numpy as np
import pytest
from gnuradio.friqir import link
from gnuradio.friqir.link.framing.fragments import crc32
from gnuradio.friqir.link.framing.header import PEAK_REDUCED
from gnuradio.friqir.link.framing.header_cells import LeadingHeader
from gnuradio.friqir.waveform.parameters import BITS_PER_SYMBOL
from gnuradio.friqir.waveform.sequences import Stream, random_bits

from friqir_qa import reference
from friqir_qa.common import db, small

pytestmark = pytest.mark.usefixtures("each_simd_path")

SIZE = {"subcarriers": 128, "symbols": 41, "interleave_symbols": 2, "papr_candidates": 4}


@pytest.mark.parametrize("code_rate", ["1/2", "2/3", "3/4"])
@pytest.mark.parametrize(("modulation", "order"), BITS_PER_SYMBOL.items())
def test_the_fused_kernel_does_what_the_single_steps_do(rng, modulation, order, code_rate):
    wf = small(**SIZE, modulation=modulation, code_rate=code_rate)
    burst, header = link.BurstFormat(wf), LeadingHeader(wf, PEAK_REDUCED)
    payload, peaks = rng.bytes(burst.capacity // 2), link.PeakReduction(wf, header.places)
    data, noise = burst.encode(payload, 7), 0.03 / 2**order
    x = (data + np.sqrt(noise) * reference.gaussian(rng, len(data))) / (1 + noise)
    v = np.full(len(x), noise / (1 + noise))

    first = order * (header.span - np.count_nonzero(peaks.reserved < header.span))
    sent = link.demap_symbols(*peaks.resolve(x, v), modulation) > 0
    coded = np.append(
        link.deinterleave(sent[:first], first), link.deinterleave(sent[first:], order * peaks.block)
    )
    bits = np.unpackbits(np.frombuffer(payload + crc32(payload), np.uint8))
    bits ^= random_bits(Stream.SCRAMBLER, len(bits), 7)
    expected = reference.encode(np.append(bits, [0] * 6), code_rate)
    np.testing.assert_array_equal(coded[: len(expected)], expected)

    decoded = burst.decode(x, v)
    assert (decoded.payload, decoded.sequence) == (payload, 7)
    assert decoded.evm_db == pytest.approx(db(noise), abs=0.5)


def test_version_2_has_not_changed():
    """Stored recordings depend on it."""
    data = link.BurstFormat(small(**SIZE)).encode(b"payload", 3)
    assert (
        hashlib.sha256(np.packbits(data.view(np.float32) > 0)).hexdigest()[:16]
        == "ab793ec7d9f1732d"
    )


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
