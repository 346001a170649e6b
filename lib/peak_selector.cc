// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/convolutional.h>
#include <gnuradio/friqir/peak_selector.h>

#include <algorithm>
#include <stdexcept>

namespace gr::friqir {
namespace {

//! Powers order as their bits do, and the greatest of integers vectorises.
int32_t rank_of(float power)
{
    int32_t bits;
    std::memcpy(&bits, &power, sizeof bits);
    return bits;
}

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
    for (size_t n = 0; n < count - shift; n++) {
        const cfloat x = load(samples, n), partner = std::conj(load(samples + shift, n));
        even = std::max(even, rank_of(power(x + partner)));
        odd = std::max(odd, rank_of(power(x - partner)));
    }
    return { even, odd };
}

cfloat plus_j_times(cfloat a, cfloat b) { return { a.real() - b.imag(), a.imag() + b.real() }; }

} // namespace

//! An OFDM symbol before its choice, with its share of the kept places and of the slots.
struct peak_selector::symbol {
    size_t number; // after the preamble
    const cfloat* cells;
    uint32_t earlier_choices;
    size_t first_kept, end_kept, first_slot, end_slot;
};

//! A design rule makes x[n] = sign conj(x[n + shift]), where x is the inverse DFT of a grid's row.
struct peak_selector::symmetry {
    float sign;
    size_t shift;

    float mirror_sign(size_t column) const { return shift && column % 2 ? -sign : sign; }
};

peak_selector::peak_selector(burst_layout layout,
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
    for (const slot& s : d_slots)
        if (s.coded_bit / 2 - s.axis / 2 / width * d_choice_bits >=
            d_choice_bits + convolutional_code::memory)
            throw std::invalid_argument("a slot carries a bit of another symbol's choice");
}

peak_selector::symmetry peak_selector::symmetry_of(size_t index) const
{
    // A rule's signs alternate either from symbol to symbol or from column to column.
    const float sign = *d_layout.mirror_signs(index);
    if (sign != *d_layout.mirror_signs(index + 1))
        return { sign, 0 };
    return { d_layout.data_runs()[0].column % 2 ? -sign : sign, d_layout.subcarriers() / 2 };
}

void peak_selector::make_candidate(const symbol& plain, size_t choice, cfloat* cells) const
{
    const size_t width = d_layout.data_per_symbol(), start = plain.number * width;
    const float* signs = d_patterns.data() + choice * width;
    for (size_t i = 0; i < width; i++)
        store(cells, i, load(plain.cells, i) * signs[i]);
    for (size_t i = plain.first_kept; i < plain.end_kept; i++)
        cells[d_kept[i] - start] = plain.cells[d_kept[i] - start];

    constexpr size_t tail = convolutional_code::memory;
    const size_t input = (plain.earlier_choices << d_choice_bits | choice) << tail;
    const size_t newest = (plain.number + 1) * d_choice_bits + tail - 1;
    for (size_t i = plain.first_slot; i < plain.end_slot; i++) {
        const auto [axis, coded_bit, level] = d_slots[i];
        const size_t taps = coded_bit % 2 ? convolutional_code::taps_b : convolutional_code::taps_a;
        const int bit = __builtin_parityll(input >> (newest - coded_bit / 2) & taps);
        reinterpret_cast<float*>(cells)[axis - 2 * start] = level * static_cast<float>(2 * bit - 1);
    }
}

void peak_selector::place_one(size_t index, const cfloat* cells, cfloat* row) const
{
    for (size_t p = 0; p < d_layout.pilot_columns().size(); p++)
        row[d_layout.pilot_columns()[p]] = d_layout.pilots(index)[p];
    for (const auto [column, offset, length] : d_layout.data_runs())
        std::copy_n(cells + offset, length, row + column);
}

void peak_selector::place_two(size_t index,
                              const cfloat* first,
                              const cfloat* second,
                              cfloat* row) const
{
    const symmetry rule = symmetry_of(index);
    for (size_t p = 0; p < d_layout.pilot_columns().size(); p++) {
        const size_t column = d_layout.pilot_columns()[p];
        cfloat pilot = d_layout.pilots(index)[p];
        // A real edge carrier can break the rule. It would leak into the other candidate.
        if (column == 0 || column == d_layout.mirror(column))
            pilot = 0.5f * (pilot + std::conj(pilot) * rule.mirror_sign(column));
        row[column] = plus_j_times(pilot, pilot);
    }
    for (const auto [column, offset, length] : d_layout.data_runs()) {
        const float* signs = d_layout.mirror_signs(index) + offset;
        const size_t mirror = d_layout.mirror(column);
#pragma GCC ivdep
        for (size_t i = 0; i < length; i++) {
            const cfloat a = load(first, offset + i), b = load(second, offset + i);
            store(row, column + i, plus_j_times(a, b));
            store(row, mirror - i, plus_j_times(std::conj(a), std::conj(b)) * signs[i]);
        }
    }
}

void peak_selector::select(cfloat* data) const
{
    const size_t width = d_layout.data_per_symbol(), size = d_layout.subcarriers();
    aligned_vector<cfloat> first(width), second(width), row(size), samples(size);
    std::vector<int32_t> peaks(d_candidates + 1);

    const auto judge_candidates = [&](const symbol& plain) {
        const size_t index = d_layout.preamble_symbols() + plain.number;
        for (size_t choice = 0; choice < d_candidates; choice += d_layout.mirrored() ? 2 : 1) {
            make_candidate(plain, choice, first.data());
            if (!d_layout.mirrored()) {
                place_one(index, first.data(), row.data());
                d_inverse(row.data(), samples.data());
                peaks[choice] = peak_of(samples.data(), size);
                continue;
            }
            // Times j, a candidate has the opposite symmetry, so two share one transform.
            make_candidate(plain, std::min(choice + 1, d_candidates - 1), second.data());
            place_two(index, first.data(), second.data(), row.data());
            d_inverse(row.data(), samples.data());
            const symmetry rule = symmetry_of(index);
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
            make_candidate(plain, best, first.data());
            std::copy_n(first.data(), width, data + end - width);
            plain.earlier_choices = plain.earlier_choices << d_choice_bits | best;
        }
    });
}

} // namespace gr::friqir
