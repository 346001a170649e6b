// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/equalizer/joint_fit.h>

namespace gr::friqir {
namespace {

constexpr double worth_the_time = 0.004; // of the noise, which more taps must take off
constexpr double largest_image = 0.8;    // at 1, nothing is left of the signal

} // namespace

void image_fit::refine(const column_statistics& sums)
{
    using std::conj, std::norm;
    if (!sums.shows_noise())
        return;
    const size_t count = d_bands.count();
    const cdoubles reversed(d_taps.rbegin(), d_taps.rend());
    cdoubles own_squares(count), other_squares(count), products(count), by_own(count),
        by_other(count);
    double all_cells = 0;
    for (size_t band = 0; band < count; band++) {
        double aa = 0, bb = 0, cells = 0;
        cdouble ab = 0;
        for (size_t c = d_bands.first(band); c < d_bands.first(band + 1); c++) {
            aa += sums[c].left_aa;
            ab += sums[c].left_ab;
            bb += sums[c].left_bb;
            cells += sums[c].freedom;
        }
        // A trace of proper noise, to drown the rounding when the samples have none.
        const double floor = 1e-5 * sums.cell_power() * std::max(cells, 1.0);
        aa += floor;
        bb += floor;
        const cdouble k = d_bands.response(d_taps, band), mirror = d_bands.response(reversed, band);
        const cdouble by_k = bb - mirror * conj(ab), by_mirror = aa - k * conj(ab);
        const cdouble correlation = ab - k * bb - mirror * by_mirror;
        const double of_z = aa - 2 * (conj(k) * ab).real() + norm(k) * bb;
        const double of_conjugate = bb - 2 * (conj(mirror) * ab).real() + norm(mirror) * aa;
        // Noise counts twice, as a band and as its mirror.
        const double weight = cells / std::max(of_z * (of_conjugate + of_z), floor * floor);
        // A step in the taps takes by_k times its response off the equation, and by_mirror times
        // its response at the mirror.
        const cdouble target = weight * (correlation + by_k * k + by_mirror * mirror);
        by_own[band] = conj(by_k) * target;
        by_other[band] = conj(by_mirror) * target;
        own_squares[band] = weight * norm(by_k);
        other_squares[band] = weight * norm(by_mirror);
        products[band] = weight * conj(by_k) * by_mirror;
        all_cells += cells;
    }

    const int reach = d_bands.reach();
    const auto both_ways = [&](const cdoubles& forward, const cdoubles& backward, int most) {
        cdoubles total = d_bands.by_lag(forward, most);
        const cdoubles opposite = d_bands.by_lag(backward, most);
        std::transform(total.begin(), total.end(), opposite.rbegin(), total.begin(), std::plus<>());
        return total;
    };
    normal_equations equations = { both_ways(own_squares, other_squares, 2 * reach),
                                   {},
                                   both_ways(by_other, by_own, reach) };
    for (cdouble cross : d_bands.by_lag(products, 2 * reach))
        equations.hankel.push_back(2 * cross.real());
    d_taps = likeliest_filter(equations, worth_the_time * all_cells);

    double peak = largest_image * largest_image;
    for (size_t band = 0; band < count; band++)
        peak = std::max(peak, norm(d_bands.response(d_taps, band)));
    for (cdouble& tap : d_taps)
        tap *= largest_image / std::sqrt(peak);
    d_response = d_bands.response(d_taps);
}

} // namespace gr::friqir
