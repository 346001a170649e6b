# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import InputError, _kernels, link
from gnuradio.friqir.waveform.parameters import BITS_PER_SYMBOL

from friqir_qa import reference
from friqir_qa.common import small

pytestmark = pytest.mark.usefixtures("each_simd_path")


def through_noise(rng, symbols, noise):
    """As an LMMSE equaliser gives them, with a noise that differs from cell to cell."""
    noise = noise * rng.uniform(0.2, 3, len(symbols))
    estimates = (symbols + np.sqrt(noise) * reference.gaussian(rng, len(symbols))) / (1 + noise)
    return estimates.astype(np.complex64), (noise / (1 + noise)).astype(np.float32)


@pytest.mark.parametrize("papr_candidates", [1, 4])
@pytest.mark.parametrize("code_rate", ["1/2", "2/3", "3/4"])
@pytest.mark.parametrize(("modulation", "order"), BITS_PER_SYMBOL.items())
def test_it_equals_the_single_steps_even_in_its_errors(
    rng, modulation, order, code_rate, papr_candidates
):
    scheme = {"modulation": modulation, "code_rate": code_rate, "papr_candidates": papr_candidates}
    wf = small(subcarriers=256, symbols=63, interleave_symbols=2, **scheme)
    codec, code, slm = link.Codec(wf), link.ConvolutionalCode(code_rate), link.PeakReduction(wf)
    bits, block = rng.integers(0, 2, codec.bits, np.uint8), slm.block * order
    coded = code.encode(np.pad(bits, (0, 7)))[: slm.payload_cells * order]
    symbols = codec.encode(np.packbits(bits).tobytes())
    expected = slm.send(link.map_bits(link.interleave(coded, block), modulation))
    np.testing.assert_array_equal(symbols, expected)

    x, v = through_noise(rng, symbols, 3 / 2**order)
    llrs = link.deinterleave(link.demap_symbols(*slm.resolve(x, v), modulation), block)
    decoded = code.decode(llrs[: code.coded_length(codec.bits + 6)])[:-6]
    assert np.any(decoded != bits)
    assert codec.decode(link.demap_symbols(x, v, modulation)) == np.packbits(decoded).tobytes()


@pytest.mark.parametrize("bits", [0, 8, 96])
def test_a_short_message_comes_back_from_among_filling_and_kept_symbols(rng, bits):
    kept = np.arange(0, 40, 3)
    codec = link.Codec(small(modulation="16qam", papr_candidates=4), kept, span=42)
    data = rng.bytes(codec.filled_bytes)
    symbols = codec.encode(data, bits, 1j)
    assert np.all(symbols[kept] == 1j)
    x, v = through_noise(rng, symbols, 0.003)
    for llrs in link.demap_symbols(x, v, "16qam"), codec.demap(_kernels.DataSymbols(x, v))[0]:
        assert codec.decode(llrs, bits) == data[: bits // 8]


def test_what_does_not_fit_is_refused():
    codec = link.Codec(small())
    with pytest.raises(InputError, match="bits"):
        codec.encode(b"", codec.bits + 1)
    with pytest.raises(InputError, match="data has"):
        codec.encode(bytes(codec.filled_bytes + 1))
    with pytest.raises(InputError, match="llrs"):
        codec.decode(np.ones(5))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
