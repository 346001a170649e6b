# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, fec
from gnuradio.friqir import link
from gnuradio.friqir.link.fec.qam import error_power
from hypothesis import given
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import assert_close
from friqir_qa.flowgraph import run

pytestmark = pytest.mark.usefixtures("each_simd_path")

RATES = ["1/2", "2/3", "3/4"]
ORDERS = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}


def binary(text):
    return [int(digit) for digit in text]


def hexadecimal(text):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8)).tolist()


def terminated(rng, count):
    return np.append(rng.integers(2, size=count), np.zeros(6, int))


@pytest.mark.parametrize(
    ("rate", "bits", "coded"),
    [
        (
            "1/2",
            binary("101100010011000000000000"),
            binary("110100011010000100000010001111100111000000000000"),
        ),
        (
            "3/4",
            hexadecimal("6c19898f6821f4a5614fd7ae240cf33ae4bc"),
            hexadecimal("2b08a1f09db59a1d4afbe8c28fc0c873c043e019e0d3ebb2"),
        ),
    ],
    ids=["G.7 and G.8", "G.16 and G.18"],
)
def test_the_vectors_of_ieee_802_11a_annex_g(rate, bits, coded):
    code = link.ConvolutionalCode(rate)
    assert code.encode(bits).tolist() == coded
    assert code.decode(2.0 * np.array(coded) - 1, terminated=False).tolist() == bits


def test_gr_fec_encodes_the_same(rng):
    bits = rng.integers(2, size=2048)
    # gr-fec writes the generators with their bits reversed.
    peer = fec.encoder(fec.cc_encoder_make(2048, 7, 2, [109, 79], 0, fec.CC_TRUNCATED), 1, 1)
    theirs = run(blocks.vector_source_b(bits.tolist()), peer, blocks.vector_sink_b()).data()
    assert link.ConvolutionalCode().encode(bits).tolist() == theirs


@given(st.sampled_from(RATES), st.integers(0, 300) | st.sampled_from([65530, 65531, 140_001]))
def test_any_length_is_encoded_as_numpy_does_and_decoded_again(rate, count):
    bits, code = terminated(np.random.default_rng(count), count), link.ConvolutionalCode(rate)
    coded = code.encode(bits)
    np.testing.assert_array_equal(coded, reference.encode(bits, rate))
    np.testing.assert_array_equal(code.decode(2.0 * coded - 1), bits)


@pytest.mark.parametrize(("rate", "sigma"), [("1/2", 0.85), ("2/3", 0.69), ("3/4", 0.62)])
def test_in_heavy_noise_it_decodes_as_well_as_the_exact_algorithm(rng, rate, sigma):
    bits, code = terminated(rng, 30_000), link.ConvolutionalCode(rate)
    coded = code.encode(bits)
    llrs = 2.0 * coded - 1 + sigma * rng.normal(size=len(coded))
    ours, exact = code.decode(llrs), reference.viterbi(llrs, len(bits), rate)
    assert np.sum(exact != bits) > 200
    assert np.sum(ours != bits) <= 1.08 * np.sum(exact != bits)


@pytest.mark.parametrize("count", [7, 1023, 1024, 1030, 2500])
def test_one_wrong_sign_is_corrected_wherever_it_is(rng, count):
    """Signs that are a codeword already take a short cut, which must miss no flaw."""
    code, bits = link.ConvolutionalCode(), np.pad(rng.integers(0, 2, count - 6), (0, 6))
    clean = 2.0 * code.encode(bits) - 1
    for place in {0, 1, *np.clip([2035, 2046, 2047, 2048, 2059], 0, 2 * count - 1), -2, -1}:
        llrs = clean.copy()
        llrs[place] *= -0.5
        assert np.array_equal(code.decode(llrs), bits)


def test_a_flawless_codeword_with_no_tail_is_not_taken_as_terminated(rng):
    code, bits = link.ConvolutionalCode(), np.append(rng.integers(0, 2, 99), 1)
    llrs = 2.0 * code.encode(bits) - 1
    assert np.array_equal(code.decode(llrs, terminated=False), bits)
    assert not code.decode(llrs)[-6:].any()


def test_with_whole_ratios_its_path_is_as_likely_as_the_best(rng):
    code = link.ConvolutionalCode()
    coded = code.encode(terminated(rng, 5000))
    llrs = (2.0 * coded - 1) * rng.choice([1, -1], len(coded), p=[0.94, 0.06])
    ours, best = code.decode(llrs), reference.viterbi(llrs, 5006)
    assert llrs @ code.encode(ours) == llrs @ code.encode(best)


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_scale_erasures_and_a_few_wild_ratios_do_no_harm(rng, scale):
    bits, code = terminated(rng, 3000), link.ConvolutionalCode()
    signs = 2.0 * code.encode(bits) - 1
    llrs = scale * (signs + 0.4 * rng.normal(size=len(signs)))
    llrs[::97], llrs[5::89], llrs[7::211] = np.nan, 0, signs[7::211] * np.inf
    np.testing.assert_array_equal(code.decode(llrs), bits)


@given(st.integers(0, 500), st.integers(1, 120))
def test_the_interleaver_shuffles_within_blocks(count, block):
    shuffled = link.interleave(np.arange(count), block)
    np.testing.assert_array_equal(shuffled // block, np.arange(count) // block)
    np.testing.assert_array_equal(link.deinterleave(shuffled, block), np.arange(count))


def test_the_interleaver_parts_neighbours():
    assert np.median(np.abs(np.diff(link.interleave(np.arange(496), 496)))) > 100


def test_16qam_has_the_labels_of_ieee_802_11():
    points = link.map_bits(binary("00000101111110100010"), "16qam") * np.sqrt(10)
    assert_close(points, [-3 - 3j, -1 - 1j, 1 + 1j, 3 + 3j, -3 + 3j])


@pytest.mark.parametrize(("modulation", "order"), ORDERS.items())
def test_mapper_and_demapper_match_a_search_over_all_points(rng, modulation, order):
    points, labels = reference.constellation(order)
    assert_close(link.map_bits(labels.ravel(), modulation), points)

    unbiased, noise = reference.gaussian(rng, 301), rng.uniform(0.01, 2, 301)
    variance = noise / (1 + noise)
    estimates = unbiased * (1 - variance)
    expected = reference.max_log_ratios(unbiased, noise, order)
    assert_close(link.demap_symbols(estimates, variance, modulation), expected)
    nearest = np.abs(unbiased[:, None] - points).min(axis=1)
    assert error_power(estimates, variance, modulation) == pytest.approx(np.mean(nearest**2), 1e-4)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
