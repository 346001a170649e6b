// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/planes.h"
#include <gnuradio/friqir/radar/echo_cleaning.h>

namespace gr::friqir {
namespace {

//! Large constellations have cells that the leak nearly cancels. Their noise must not blow up.
constexpr float least_sent_share = 0.01f;

//! Calls `on_row` with each symbol's offset in the grids, and the image of what was sent in it.
template <typename OnRow>
void for_each_symbol(const grid_pair& grids, OnRow on_row)
{
    std::vector<cfloat> sent_image(grids.width);
    vectorised([&] {
        for (size_t m = 0; m < grids.symbols && grids.width > 0; m++) {
            mirror_image(grids.sent + m * grids.width, grids.width, sent_image.data());
            on_row(m * grids.width, sent_image.data());
        }
    });
}

} // namespace

void undo_imbalance(const grid_pair& grids,
                    const cfloat* direct,
                    const cfloat* image,
                    const cfloat* leak,
                    cfloat* out)
{
    const size_t width = grids.width;
    for_each_symbol(grids, [=](size_t first, const cfloat* sent_image) {
        const cfloat *received = grids.received + first, *sent = grids.sent + first;
        cfloat* __restrict row = out + first;
        mirror_image(received, width, row);
#pragma GCC ivdep
        for (size_t c = 0; c < width; c++) {
            const cfloat balanced =
                mul(load(direct, c), load(received, c)) + mul(load(image, c), load(row, c));
            const cfloat wanted = load(sent, c);
            const cfloat actual = wanted + mul(load(leak, c), load(sent_image, c));
            const float norm = std::max(power(actual), least_sent_share * power(wanted));
            const float is_empty = power(wanted) > 1e-35f ? 0.0f : 1.0f;
            const cfloat ratio = mul_conj(wanted, actual) * ((1 - is_empty) / (norm + is_empty));
            store(row, c, mul(balanced, { ratio.real() + is_empty, ratio.imag() }));
        }
    });
}

void static_moments(const grid_pair& grids, const float* weights, float empty_below, cdouble* sums)
{
    const size_t width = grids.width;
    enum { one, q_re, q_im, p_re, p_im, pq_re, pq_im, pp, qq, planes };
    std::vector<double> totals(planes * width);
    double* total = totals.data();
    for_each_symbol(grids, [=](size_t first, const cfloat* sent_image) {
        const cfloat *received = grids.received + first, *sent = grids.sent + first;
        const float symbol_weight = weights[first / width];
#pragma GCC ivdep
        for (size_t c = 0; c < width; c++) {
            const float sent_power = power(load(sent, c));
            const float used = sent_power > empty_below ? 1.0f : 0.0f;
            const cfloat inverse = load(sent, c) * (used / (sent_power + (1 - used)));
            const cfloat q = mul_conj(load(received, c), inverse);
            const cfloat p = mul_conj(load(sent_image, c), inverse);
            const cfloat pq = mul_conj(q, p);
            const double weight = symbol_weight * used;
            total[one * width + c] += weight;
            total[q_re * width + c] += weight * q.real();
            total[q_im * width + c] += weight * q.imag();
            total[p_re * width + c] += weight * p.real();
            total[p_im * width + c] += weight * p.imag();
            total[pq_re * width + c] += weight * pq.real();
            total[pq_im * width + c] += weight * pq.imag();
            total[pp * width + c] += weight * power(p);
            total[qq * width + c] += weight * power(q);
        }
    });
    for (size_t c = 0; c < width; c++) {
        const auto at = [=](size_t plane) { return total[plane * width + c]; };
        const cdouble column[moment_count] = { at(one),
                                               { at(q_re), at(q_im) },
                                               { at(p_re), at(p_im) },
                                               { at(pq_re), at(pq_im) },
                                               at(pp),
                                               at(qq) };
        for (size_t moment = 0; moment < moment_count; moment++)
            sums[moment * width + c] = column[moment];
    }
}

void subtract_static(const grid_pair& grids, const cfloat* direct, const cfloat* image, cfloat* out)
{
    const size_t width = grids.width;
    for_each_symbol(grids, [=](size_t first, const cfloat* sent_image) {
        const cfloat *received = grids.received + first, *sent = grids.sent + first;
#pragma GCC ivdep
        for (size_t c = 0; c < width; c++) {
            const cfloat clutter =
                mul(load(direct, c), load(sent, c)) + mul(load(image, c), load(sent_image, c));
            store(out + first, c, load(received, c) - clutter);
        }
    });
}

} // namespace gr::friqir
