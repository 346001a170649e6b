// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/fec/slm.h>

namespace gr::friqir {
namespace {

//! Magnitudes order as their bits do, and the greatest of integers vectorises.
int32_t rank_of(float magnitude) { return bit_cast<int32_t>(magnitude); }

int32_t peak_of(const cfloat* samples, size_t count)
{
    int32_t peak = 0;
    for (size_t n = 0; n < count; n++)
        peak = std::max(peak, rank_of(power(load(samples, n))));
    return peak;
}

//! The peaks of the parts that are even and odd under x[n] -> conj(x[n + shift]).
std::pair<int32_t, int32_t> peaks_of_parts(const cfloat* samples, size_t count, size_t shift)
{
    int32_t even = 0, odd = 0;
    if (shift == 0) { // the real and the imaginary part
        for (size_t n = 0; n < count; n++) {
            even = std::max(even, rank_of(std::abs(load(samples, n).real())));
            odd = std::max(odd, rank_of(std::abs(load(samples, n).imag())));
        }
        return { even, odd };
    }
    for (size_t n = 0; n < count - shift; n++) {
        const cfloat x = load(samples, n), partner = std::conj(load(samples + shift, n));
        even = std::max(even, rank_of(power(x + partner)));
        odd = std::max(odd, rank_of(power(x - partner)));
    }
    return { even, odd };
}

} // namespace

//! An OFDM symbol before its choice, with its share of the kept places and of the slots.
struct slm::symbol {
    size_t number; // after the preamble
    cfloat* cells;
    uint32_t earlier_choices;
    size_t first_kept, end_kept, first_slot, end_slot;
};

//! A design rule makes x[n] = sign conj(x[n + shift]), where x is the inverse DFT of a grid's row.
struct slm::symmetry {
    float sign;
    size_t shift;

    float mirror_sign(size_t column) const { return shift && column % 2 ? -sign : sign; }
};

slm::slm(burst_layout layout,
         size_t candidates,
         std::vector<float> patterns,
         std::vector<uint32_t> kept,
         std::vector<slot> slots)
    : d_layout(std::move(layout)),
      d_candidates(candidates),
      d_patterns(std::move(patterns)),
      d_kept(std::move(kept)),
      d_slots(std::move(slots)),
      d_inverse(d_layout.subcarriers(), fft::direction::backward)
{
    const size_t width = d_layout.data_per_symbol();
    if (candidates < 2 || candidates > 256 || width < 2 || d_patterns.size() != candidates * width)
        throw std::invalid_argument("there must be 2 to 256 patterns, each as long as a symbol");
    while (size_t{ 1 } << d_choice_bits < candidates)
        d_choice_bits++;

    const auto by_axis = [](const slot& a, const slot& b) { return a.axis < b.axis; };
    if (!std::is_sorted(d_kept.begin(), d_kept.end()) ||
        !std::is_sorted(d_slots.begin(), d_slots.end(), by_axis))
        throw std::invalid_argument("the kept places and the slots must ascend");
    if (!d_slots.empty() && d_slots.back().axis / 2 >= data_per_burst())
        throw std::invalid_argument("a slot lies outside the burst");
    for (const slot& s : d_slots)
        if (s.coded_bit / 2 - s.axis / 2 / width * d_choice_bits >=
            d_choice_bits + convolutional_code::memory)
            throw std::invalid_argument("a slot carries a bit of another symbol's choice");

    const auto& columns = d_layout.data_columns();
    const float second = d_layout.mirrored() ? 1 : 0;
    for (size_t choice = 0; choice < candidates; choice += together()) {
        const size_t start = d_factors.size(), next = std::min(choice + 1, candidates - 1);
        d_factors.resize(start + d_layout.subcarriers(), { 1, second });
        for (size_t i = 0; i < width; i++) {
            const cfloat factor{ d_patterns[choice * width + i],
                                 second * d_patterns[next * width + i] };
            d_factors[start + columns[i]] = factor;
            if (d_layout.mirrored())
                d_factors[start + d_layout.mirror(columns[i])] = factor;
        }
    }
}

slm::symmetry slm::symmetry_of(size_t index) const
{
    // A rule's signs alternate either from symbol to symbol or from column to column.
    const float sign = *d_layout.mirror_signs(index);
    if (sign != *d_layout.mirror_signs(index + 1))
        return { sign, 0 };
    return { d_layout.data_columns()[0] % 2 ? -sign : sign, d_layout.subcarriers() / 2 };
}

float slm::slot_value(const symbol& plain, size_t slot_index, size_t choice) const
{
    constexpr size_t tail = convolutional_code::memory;
    const slot& s = d_slots[slot_index];
    const size_t input = (plain.earlier_choices << d_choice_bits | choice) << tail;
    const size_t newest = (plain.number + 1) * d_choice_bits + tail - 1;
    const size_t taps = s.coded_bit % 2 ? convolutional_code::taps_b : convolutional_code::taps_a;
    const int bit = __builtin_parityll(input >> (newest - s.coded_bit / 2) & taps);
    return s.level * static_cast<float>(2 * bit - 1);
}

void slm::make_row(const symbol& plain, cfloat* row) const
{
    const size_t index = d_layout.preamble_symbols() + plain.number;
    d_layout.map_symbol(index, plain.cells, row);
    if (!d_layout.mirrored())
        return;
    // A real edge carrier can break the rule. It would leak into the other candidate.
    for (size_t edge : { size_t{ 0 }, d_layout.subcarriers() / 2 })
        row[edge] =
            0.5f * (row[edge] + std::conj(row[edge]) * symmetry_of(index).mirror_sign(edge));
}

void slm::make_trial(const symbol& plain, const cfloat* row, size_t choice, cfloat* trial) const
{
    const size_t size = d_layout.subcarriers(), start = plain.number * d_layout.data_per_symbol();
    const cfloat* factors = d_factors.data() + choice / together() * size;
    for (size_t column = 0; column < size; column++)
        store(trial, column, mul(load(row, column), load(factors, column)));

    const auto& columns = d_layout.data_columns();
    const bool mirrored = d_layout.mirrored();
    for (size_t i = plain.first_kept; i < plain.end_kept; i++) {
        const size_t column = columns[d_kept[i] - start], mirror = d_layout.mirror(column);
        trial[column] = mirrored ? mul(row[column], { 1, 1 }) : row[column];
        if (mirrored)
            trial[mirror] = mul(row[mirror], { 1, 1 });
    }
    for (size_t i = plain.first_slot; i < plain.end_slot; i++) {
        const size_t place = d_slots[i].axis / 2 - start, column = columns[place];
        const cfloat axis = d_slots[i].axis % 2 ? cfloat{ 0, 1 } : cfloat{ 1, 0 };
        const cfloat value{ slot_value(plain, i, choice),
                            mirrored ? slot_value(plain, i, choice + 1) : 0 };
        trial[column] += mul(value, axis);
        if (mirrored)
            trial[d_layout.mirror(column)] +=
                mul_conj(value, axis) *
                d_layout.mirror_signs(d_layout.preamble_symbols() + plain.number)[place];
    }
}

void slm::apply(const symbol& plain, size_t choice) const
{
    const size_t width = d_layout.data_per_symbol(), start = plain.number * width;
    const float* signs = d_patterns.data() + choice * width;
    for (size_t i = 0; i < width; i++)
        store(plain.cells, i, load(plain.cells, i) * signs[i]);
    for (size_t i = plain.first_kept; i < plain.end_kept; i++)
        plain.cells[d_kept[i] - start] *= signs[d_kept[i] - start];
    auto* axes = reinterpret_cast<float*>(plain.cells);
    for (size_t i = plain.first_slot; i < plain.end_slot; i++)
        axes[d_slots[i].axis - 2 * start] = slot_value(plain, i, choice);
}

void slm::select(cfloat* data) const
{
    const size_t width = d_layout.data_per_symbol(), size = d_layout.subcarriers();
    aligned_vector<cfloat> row(size), trial(size), samples(size);
    std::vector<int32_t> peaks(d_candidates + 1);

    const auto judge_candidates = [&](const symbol& plain) {
        make_row(plain, row.data());
        for (size_t choice = 0; choice < d_candidates; choice += together()) {
            make_trial(plain, row.data(), choice, trial.data());
            d_inverse(trial.data(), samples.data());
            if (!d_layout.mirrored()) {
                peaks[choice] = peak_of(samples.data(), size);
                continue;
            }
            const symmetry rule = symmetry_of(d_layout.preamble_symbols() + plain.number);
            const auto [even, odd] = peaks_of_parts(samples.data(), size, rule.shift);
            peaks[choice] = rule.sign > 0 ? even : odd;
            peaks[choice + 1] = rule.sign > 0 ? odd : even;
        }
    };

    vectorised([&] {
        symbol plain{};
        for (size_t end = width; end <= data_per_burst(); end += width, plain.number++) {
            plain.cells = data + end - width;
            plain.first_kept = plain.end_kept;
            plain.first_slot = plain.end_slot;
            while (plain.end_kept < d_kept.size() && d_kept[plain.end_kept] < end)
                plain.end_kept++;
            while (plain.end_slot < d_slots.size() && d_slots[plain.end_slot].axis < 2 * end)
                plain.end_slot++;

            judge_candidates(plain);
            const auto best = static_cast<uint32_t>(
                std::min_element(peaks.begin(), peaks.end() - 1) - peaks.begin());
            apply(plain, best);
            plain.earlier_choices = plain.earlier_choices << d_choice_bits | best;
        }
    });
}

} // namespace gr::friqir
