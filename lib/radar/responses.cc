// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/median.h"
#include "simd/matrix.h"
#include "simd/planes.h"
#include <gnuradio/friqir/radar/responses.h>

namespace gr::friqir {
namespace {

constexpr double image_loading = 0.01; // Tikhonov's, which leaves that share of an image in the fit

//! The magnitude of the largest part, as bits. Those order as numbers do, and NaN comes last.
uint32_t largest_bits(const cfloat* row, size_t width)
{
    uint32_t largest = 0;
    vectorised([&largest, width, parts = reinterpret_cast<const float*>(row)] {
        uint32_t most = 0;
        for (size_t i = 0; i < 2 * width; i++)
            most = std::max(most, bit_cast<uint32_t>(parts[i]) & 0x7fffffff);
        largest = most;
    });
    return largest;
}

//! Calls on_symbol(m, received cells, sent cells).
template <typename OnSymbol>
void for_each_symbol(const heard_burst& burst, OnSymbol on_symbol)
{
    const size_t width = burst.modem.subcarriers();
    const auto too_large = bit_cast<uint32_t>(1e18f); // its square is near infinity
    aligned_vector<cfloat> cells(width);
    bool is_silent = true, has_gap = false;
    for (size_t m = 0; m < burst.symbols; m++) {
        if (!burst.is_grid)
            burst.modem.demodulate(burst.received + m * burst.modem.symbol_len(), 1, cells.data());
        const cfloat* received = burst.is_grid ? burst.received + m * width : cells.data();
        const cfloat* sent = burst.sent + m * width;
        const uint32_t largest = largest_bits(received, width);
        if (largest > too_large)
            throw spoiled_burst("the received burst holds NaN or infinity");
        is_silent &= largest == 0;
        // A simulated echo from afar has yet to arrive in the first symbol.
        has_gap |= largest == 0 && m > 0 && largest_bits(sent, width) > 0;
        on_symbol(m, received, sent);
    }
    if (is_silent || has_gap)
        throw spoiled_burst(is_silent ? "the received burst is silent"
                                      : "the received burst has a gap");
}

void divide(const cfloat* received,
            const cfloat* sent,
            const cfloat* factors,
            float empty_below,
            size_t count,
            cfloat* out)
{
    generate(out, count, [=](size_t c) {
        const float sent_power = power(load(sent, c));
        const float used = sent_power > empty_below ? 1.0f : 0.0f;
        const cfloat inverse = load(sent, c) * (used / (sent_power + (1 - used)));
        return mul(mul_conj(load(received, c), inverse), load(factors, c));
    });
}

} // namespace

void frequency_responses(const heard_burst& burst, const cfloat* factors, cfloat* out)
{
    const size_t width = burst.modem.subcarriers();
    for_each_symbol(burst, [&](size_t m, const cfloat* received, const cfloat* sent) {
        divide(received, sent, factors, burst.empty_below, width, out + m * width);
    });
}

void range_profiles(const heard_burst& burst,
                    const cfloat* factors,
                    range_span cells,
                    bool remove_ridges,
                    cfloat* out)
{
    const size_t half = burst.modem.subcarriers() / 2;
    const fft to_range(cells.all, fft::direction::backward);
    aligned_vector<cfloat> spectrum(cells.all);
    aligned_vector<float> scratch(cells.all);
    matrix memory(1, cells.all);
    const planes profile = memory[0];
    for_each_symbol(burst, [&](size_t m, const cfloat* received, const cfloat* sent) {
        for (const size_t from : { size_t{ 0 }, half }) {
            cfloat* to = spectrum.data() + (from ? 0 : cells.all - half);
            divide(received + from, sent + from, factors + from, burst.empty_below, half, to);
        }
        to_range(spectrum.data(), profile);
        const auto ridge_of = [&](const float* part) {
            return remove_ridges ? selection::median(part, cells.all, scratch.data()) : 0;
        };
        const cfloat ridge(ridge_of(profile.re), ridge_of(profile.im));
        generate(out + m * cells.count, cells.count, [=](size_t r) {
            return at(profile, cells.first + r) - ridge;
        });
    });
}

void static_response(const heard_burst& burst, const float* weights, cfloat* out)
{
    // Each column's weighted sums of y conj(s), y conj(~s) and ~s conj(s); and of |s|^2 and |~s|^2.
    const size_t width = burst.modem.subcarriers();
    matrix memory(4, width);
    const planes direct = memory[0], image = memory[1], cross = memory[2], powers = memory[3];
    aligned_vector<cfloat> sent_image(width);
    for_each_symbol(burst, [&](size_t m, const cfloat* received, const cfloat* sent) {
        vectorised([=, weight = weights[m], mirrored = sent_image.data()] {
            mirror_image(sent, width, mirrored);
#pragma GCC ivdep
            for (size_t c = 0; c < width; c++) {
                const cfloat y = load(received, c) * weight;
                const cfloat s = load(sent, c), t = load(mirrored, c);
                store(direct, c, at(direct, c) + mul_conj(y, s));
                store(image, c, at(image, c) + mul_conj(y, t));
                store(cross, c, at(cross, c) + mul_conj(t, s) * weight);
                store(powers, c, at(powers, c) + cfloat(power(s), power(t)) * weight);
            }
        });
    });

    for (size_t c = 0; c < width; c++) {
        const cdouble likeness = at(cross, c);
        const double own = powers.re[c], mirror = powers.im[c];
        const cdouble share = mirror > 0 ? likeness / (mirror * (1 + image_loading)) : 0;
        const double weight = own - (share * std::conj(likeness)).real();
        const cdouble sum = cdouble(at(direct, c)) - share * cdouble(at(image, c));
        out[c] = cfloat(weight > 0 ? sum / weight : 0);
    }
}

} // namespace gr::friqir
