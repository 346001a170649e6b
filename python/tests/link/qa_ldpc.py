# SPDX-License-Identifier: GPL-3.0-or-later
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.friqir import InputError, _kernels, link
from gnuradio.friqir.link.fec.ldpc import LENGTHS
from gnuradio.friqir.waveform.parameters import CODE_RATES

from friqir_qa import ldpc_reference
from friqir_qa.common import outside_data
from friqir_qa.reference import gaussian

every_code = pytest.mark.parametrize(
    "code",
    [link.LdpcCode(length, rate) for length in LENGTHS for rate in CODE_RATES],
    ids=lambda code: f"{code.length} at {code.code_rate}",
)


def name_of(code):
    return f"N{code.length}_R{code.code_rate.replace('/', '')}"


def messages(code, words, rng):
    return rng.integers(2, size=(words, code.message_bits), dtype=np.uint8)


def bpsk(code, bits, ebn0_db, rng):
    """The log-likelihood ratios after white noise."""
    variance = code.length / code.message_bits / 2 / 10 ** (ebn0_db / 10)
    return rng.normal(2.0 * code.encode(bits) - 1, np.sqrt(variance)) * 2 / variance


def qam(code, bits, modulation, snr_db, fading=False):
    """The same for interleaved QAM. The noise and the Rayleigh fading are the same in each call."""
    rng = np.random.default_rng(5)
    symbols = link.map_bits(link.interleave(code.encode(bits).ravel(), code.length), modulation)
    gains = rng.exponential(size=len(symbols)) if fading else np.ones(len(symbols))
    noise = 10 ** (-snr_db / 10) / gains
    heard = symbols + np.sqrt(noise) * gaussian(rng, len(symbols))
    llrs = link.demap_symbols(heard / (1 + noise), noise / (1 + noise), modulation)
    return link.deinterleave(llrs, code.length).reshape(-1, code.length)


def in_bytes(llrs, typical=16):
    """With one factor for all words, as the receiver gives them."""
    factor = typical / np.exp(np.mean(np.log(np.abs(llrs[llrs != 0]))))
    return np.clip(np.rint(llrs * factor), -127, 127).astype(np.int8)


def wrong(decoded, bits):
    return (decoded != bits).any(axis=1)


def assert_decodes(code, llrs, bits, **options):
    decoded, converged = code.decode(llrs, **options)
    np.testing.assert_array_equal(decoded, bits)
    assert converged.all()


@every_code
def test_the_matrices_are_the_standards(code):
    base = np.loadtxt(outside_data(f"ldpc/{name_of(code)}.qc"), int, skiprows=1)
    np.testing.assert_array_equal(ldpc_reference.base_matrix(code), base)
    eye = np.eye(code.length // 24, dtype=np.uint8)
    matrix = np.block([[np.roll(eye, s, axis=1) * (s >= 0) for s in row] for row in base])
    np.testing.assert_array_equal(code.parity_check_matrix(), matrix)


@pytest.mark.parametrize(
    ("length", "rate"), [(648, "1/2"), (648, "5/6"), (1296, "2/3"), (1944, "3/4")]
)
def test_another_encoders_codewords_are_ours(length, rate):
    code = link.LdpcCode(length, rate)
    with np.load(outside_data("ldpc/codewords.npz")) as known:
        words = known[name_of(code)]
    np.testing.assert_array_equal(code.encode(words[:, : code.message_bits]), words)


@every_code
@pytest.mark.usefixtures("each_simd_path")
def test_codewords_hold_their_messages_meet_every_check_and_decode(code, rng):
    bits = messages(code, 37, rng)
    words = code.encode(bits)
    np.testing.assert_array_equal(words[:, : code.message_bits], bits)
    assert not ldpc_reference.syndromes(code, words).any()
    assert_decodes(code, 2.0 * words - 1, bits)
    assert_decodes(code, bpsk(code, bits, 5.5, rng), bits)


@every_code
def test_one_wrong_bit_is_corrected_wherever_it_is_and_however_sure(code, rng):
    bits = np.repeat(messages(code, 1, rng), code.length, axis=0)
    soft = np.where(code.encode(bits), np.int8(20), np.int8(-20))
    np.fill_diagonal(soft, np.where(soft[0] > 0, -128, 127))
    assert_decodes(code, soft, bits)


@pytest.mark.parametrize(
    ("ebn0_db", "published", "words"), [(3.5, 0.23, 1000), (4, 0.036, 3000), (4.5, 0.0018, 16000)]
)
def test_the_frame_error_rates_are_within_0_15_db_of_aff3cts(ebn0_db, published, words, rng):
    """Its reference run of 10 iterations of plain layered min-sum."""
    code = link.LdpcCode(648, "5/6")
    bits = messages(code, words, rng)
    worse, better = (bpsk(code, bits, ebn0_db + step, rng) for step in (-0.15, 0.15))

    def rate(llrs, **options):
        return wrong(code.decode(llrs, **options)[0], bits).mean()

    assert rate(better, iterations=10, plain=True) < published
    assert rate(worse, iterations=10, plain=True) > published
    assert rate(worse) < published


@pytest.mark.parametrize(
    ("rate", "modulation", "snr_db", "fading", "loss_db"),
    [
        ("1/2", "qpsk", 1.2, False, 0.1),
        ("1/2", "256qam", 15, False, 0.15),
        ("2/3", "64qam", 16.5, True, 0.1),
        ("5/6", "16qam", 11.7, False, 0.1),
    ],
)
def test_little_is_lost_to_sum_product_in_floats(rate, modulation, snr_db, fading, loss_db, rng):
    code = link.LdpcCode(648, rate)
    bits = messages(code, 400, rng)
    exact = ldpc_reference.decode(code, qam(code, bits, modulation, snr_db, fading), 30)
    decoded, _ = code.decode(in_bytes(qam(code, bits, modulation, snr_db + loss_db, fading)), 30)
    assert 40 < wrong(exact, bits).sum() < 300
    assert wrong(decoded, bits).sum() <= wrong(exact, bits).sum()


@pytest.mark.parametrize("rate", ["1/2", "5/6"])
@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 8), ("16qam", 15), ("256qam", 26)])
@pytest.mark.parametrize("fading", [False, True])
def test_saturation_leaves_no_error_floor(rate, modulation, snr_db, fading, rng):
    code = link.LdpcCode(1944, rate)
    bits = messages(code, 64, rng)
    llrs = qam(code, bits, modulation, snr_db + 6 * fading, fading)
    for typical in 8, 16, 100:
        assert_decodes(code, in_bytes(llrs, typical), bits)
    assert_decodes(code, in_bytes(llrs), bits, iterations=100, early_stop=False)


def test_the_weak_words_of_a_burst_decode_from_a_few_steps(rng):
    code = link.LdpcCode()
    bits = messages(code, 64, rng)
    assert_decodes(code, in_bytes(bpsk(code, bits, 2.5, rng), typical=1.5), bits)


def test_sure_but_wrong_bits_from_an_interferer_are_overruled(rng):
    code = link.LdpcCode()
    bits = messages(code, 64, rng)
    soft = in_bytes(bpsk(code, bits, 6, rng))
    hit = rng.random(soft.shape) < 0.02
    soft[hit] = rng.choice([-128, 127], hit.sum())
    assert_decodes(code, soft, bits)


@pytest.mark.parametrize(("rate", "share"), [("1/2", 0.36), ("5/6", 0.08)])
@pytest.mark.parametrize("erasure", [0, np.nan])
def test_erasures_are_filled_in(rate, share, erasure, rng):
    code = link.LdpcCode(1944, rate)
    bits = messages(code, 40, rng)
    llrs = bpsk(code, bits, 12, rng)
    llrs[rng.random(llrs.shape) < share] = erasure
    assert_decodes(code, llrs, bits)


@pytest.mark.parametrize("early_stop", [False, True])
@pytest.mark.parametrize("plain", [False, True])
def test_a_word_with_too_many_erasures_has_not_converged(early_stop, plain, rng):
    """What is left of each word agrees with the codeword of zeros."""
    code = link.LdpcCode()
    shares = np.linspace(0.55, 1, 20)[:, None]
    soft = np.where(rng.random((20, code.length)) < shares, np.int8(0), np.int8(-50))
    for llrs in soft, np.where(soft, soft, np.nan):
        assert not code.decode(llrs, early_stop=early_stop, plain=plain)[1].any()


def test_converged_tells_the_right_words_from_the_wrong(rng):
    code = link.LdpcCode()
    bits = messages(code, 300, rng)
    decoded, converged = code.decode(bpsk(code, bits, 1, rng))
    failed = wrong(decoded, bits)
    assert 30 < failed.sum() < 270
    assert not (failed & converged).any()
    assert (~failed & ~converged).sum() < 10  # with errors in the parity alone
    assert not code.decode(rng.standard_normal((40, code.length)))[1].any()


def mixed_words(code, rng):
    """From hopeless to free of errors, so that lanes end at all times."""
    levels = rng.permutation(np.r_[np.linspace(0, 5, 90), [20] * 11])
    return np.vstack([bpsk(code, messages(code, 1, rng), level, rng) for level in levels])


@pytest.mark.parametrize("options", [{}, {"plain": True}, {"iterations": 3, "early_stop": False}])
@pytest.mark.parametrize("rate", CODE_RATES)
def test_a_result_depends_on_neither_the_other_words_nor_the_processor(rate, options, rng):
    code = link.LdpcCode(648, rate)
    llrs = mixed_words(code, rng)
    alone = [
        np.concatenate(x) for x in zip(*(code.decode(w, **options) for w in llrs), strict=True)
    ]
    assert 0 < alone[1].sum() < len(llrs)
    for path in _kernels.simd_paths():  # the last is the usual one
        _kernels.select_simd_path(path)
        np.testing.assert_equal(list(code.decode(llrs, **options)), alone)


def test_threads_may_share_a_code(rng):
    code = link.LdpcCode(648)
    batches = [mixed_words(code, rng) for _ in range(8)]
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(code.decode, batches))
    np.testing.assert_equal(results, [code.decode(llrs) for llrs in batches])


def test_ratios_may_have_any_scale_type_and_layout(rng):
    code = link.LdpcCode(648)
    bits = messages(code, 5, rng)
    llrs = bpsk(code, bits, 4, rng)
    known = llrs.copy()
    known[:, :100] = np.where(bits[:, :100], np.inf, -np.inf)
    scales = np.array([[1e-20], [1e-3], [1], [1e3], [1e30]])
    for given in llrs * scales, known, (100 * llrs).astype(int), np.asfortranarray(in_bytes(llrs)):
        assert_decodes(code, given, bits)
    assert_decodes(code, llrs[0].tolist(), bits[:1])
    assert_decodes(code, llrs[:0], bits[:0])
    assert code.encode(bits[0] == 1).shape == (1, 648)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("length", lambda _: link.LdpcCode(1000)),
        ("length", lambda _: link.LdpcCode("648")),
        ("code_rate", lambda _: link.LdpcCode(648, "7/8")),
        ("bits", lambda code: code.encode(np.zeros(648))),
        ("bits", lambda code: code.encode(np.full(324, 2))),
        ("bits", lambda code: code.encode(np.full(324, 0.5))),
        ("llrs", lambda code: code.decode(np.zeros((2, 324)))),
        ("llrs", lambda code: code.decode(np.zeros(648, complex))),
        ("llrs", lambda code: code.decode(np.zeros(648, np.uint8))),
        ("iterations", lambda code: code.decode(np.zeros(648), 0)),
        ("early_stop", lambda code: code.decode(np.zeros(648), early_stop="no")),
        ("shifts", lambda _: _kernels.LdpcCode(27, np.full((12, 12), 27, np.int16))),
        ("shifts", lambda _: _kernels.LdpcCode(27, np.zeros((12, 24), np.int16))),
        ("block", lambda _: _kernels.LdpcCode(97, np.zeros((12, 12), np.int16))),
    ],
)
def test_bad_input_is_refused_by_name(name, call):
    with pytest.raises(InputError, match=name):
        call(link.LdpcCode(648))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
