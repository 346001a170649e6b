// SPDX-License-Identifier: GPL-3.0-or-later
#include "demodulator.h"

namespace gr::friqir {
namespace {

using namespace lanes;

cdouble mean_of(const cfloat* samples, size_t length, const cfloat* next)
{
    constexpr size_t strip = 16;
    const auto* parts = reinterpret_cast<const float*>(samples);
    float partial[2 * strip] = {};
    size_t i = 0;
    for (; i + strip <= length; i += strip) {
        fetch_cells<strip>(next + i);
#pragma GCC unroll 1
        for (size_t n = 0; n < 2 * strip; n++)
            partial[n] += parts[2 * i + n];
    }
    cdouble total = 0;
    for (; i < length; i++)
        total += samples[i];
    for (size_t n = 0; n < strip; n++)
        total += cdouble(partial[2 * n], partial[2 * n + 1]);
    return total / static_cast<double>(length);
}

} // namespace

void demodulate(const capture& burst,
                const symbol_list& symbols,
                bool conjugate,
                cfloat* grid,
                const std::vector<uint32_t>& columns,
                cfloat* picked)
{
    const size_t width = burst.modem.subcarriers(), stride = grid ? width : 0;
    aligned_vector<cfloat> only_row(width - stride);
    cfloat* rows = grid ? grid : only_row.data();
    const auto all = [&](auto lanes, auto known) {
        demodulator<lanes, known> each(burst, conjugate);
        for (size_t i = 0; i < symbols.size(); i++) {
            const size_t next = std::min(i + 1, symbols.size() - 1);
            cfloat* row = rows + i * stride;
            each(symbols[i], row, symbols[next], rows + next * stride);
            for (size_t column : columns)
                *picked++ = row[column];
        }
    };
    with_usual_size(width, [&](auto known) { with_width([&](auto lanes) { all(lanes, known); }); });
}

size_t count_extremes(const cfloat* samples, size_t count)
{
    const auto* parts = reinterpret_cast<const float*>(samples);
    uint32_t extremes = 0;
    vectorised([=, &extremes] {
        uint32_t highest = 0, found = 0; // sizes compare as their bits do, which vectorises
        for (size_t i = 0; i < 2 * count; i++)
            highest = std::max(highest, bit_cast<uint32_t>(parts[i]) & INT32_MAX);
        const auto largest = bit_cast<float>(highest);
        for (size_t i = 0; i < 2 * count; i++)
            found += std::abs(parts[i]) >= 0.99f * largest;
        extremes = largest > 0 ? found : 0;
    });
    return extremes;
}

cdouble dc_offset(const cfloat* samples, size_t length, size_t hop, size_t windows)
{
    std::vector<cdouble> means(windows);
    cdouble total = 0;
    vectorised([&] {
        for (size_t s = 0; s < windows; s++) {
            const cfloat* next = samples + std::min(s + 1, windows - 1) * hop;
            total += means[s] = mean_of(samples + s * hop, length, next);
        }
    });
    const cdouble mean = total / static_cast<double>(windows);
    double scatter = 0;
    for (cdouble one : means) {
        require_finite(std::norm(one));
        scatter += std::norm(one - mean);
    }
    return std::norm(total) > 6 * scatter ? mean : 0;
}

} // namespace gr::friqir
