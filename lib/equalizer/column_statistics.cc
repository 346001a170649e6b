// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/equalizer/column_statistics.h>

namespace gr::friqir {
namespace {

constexpr double alike = 1e-3;      // v is no second regressor where less of it differs from u
constexpr double highest_snr = 1e7; // the sums round what was sent to a float
constexpr double cells_for_noise = 600;

} // namespace

column_statistics column_statistics::operator+(const column_statistics& other) const
{
    std::vector<column> both = d_columns;
    for (size_t c = 0; c < size(); c++) {
        for (auto sum : { &column::uu, &column::vv, &column::aa, &column::bb })
            both[c].*sum += other[c].*sum;
        for (auto sum :
             { &column::vu, &column::au, &column::av, &column::bu, &column::bv, &column::ab })
            both[c].*sum += other[c].*sum;
    }
    return column_statistics(std::move(both));
}

column_statistics column_statistics::operator*(double weight) const
{
    std::vector<column> scaled = d_columns;
    for (column& s : scaled) {
        for (double* sum : { &s.uu, &s.vv, &s.aa, &s.bb })
            *sum *= weight;
        for (cdouble* sum : { &s.vu, &s.au, &s.av, &s.bu, &s.bv, &s.ab })
            *sum *= weight;
    }
    return column_statistics(std::move(scaled));
}

column_statistics::column_statistics(std::vector<column> columns) : d_columns(std::move(columns))
{
    double received = 0, sent = 0;
    for (column& s : d_columns) {
        s.per_uu = 1 / std::max(s.uu, 1e-9);
        const double innovation = s.vv - std::norm(s.vu) * s.per_uu;
        s.innovation = innovation > alike * s.vv ? innovation : 0;
        s.per_innovation = s.innovation > 0 ? 1 / std::max(s.innovation, 1e-9) : 0;
        const double freedom = s.uu - (s.uu > 0) - (s.innovation > 0);
        s.freedom = freedom < 0.01 ? 0 : freedom;
        if (s.freedom > 0) {
            const cdouble an = s.beyond_u(s.au, s.av), bn = s.beyond_u(s.bu, s.bv);
            s.left_aa = s.aa - std::norm(s.au) * s.per_uu - std::norm(an) * s.per_innovation;
            s.left_bb = s.bb - std::norm(s.bu) * s.per_uu - std::norm(bn) * s.per_innovation;
            s.left_ab =
                s.ab - s.au * std::conj(s.bu) * s.per_uu - an * std::conj(bn) * s.per_innovation;
        } else {
            s.left_ab = s.left_aa = s.left_bb = 0;
        }
        received += s.aa;
        sent += s.uu;
        d_freedom += s.freedom;
    }
    d_cell_power = received / std::max(sent, 1e-9);
}

doubles column_statistics::noise(const cdoubles& image) const
{
    const double floor = d_cell_power / highest_snr;
    doubles noise(size(), floor), energy(size()), alone(size()), allowed(size()), freedom(size());
    doubles ranked;
    ranked.reserve(size());
    for (size_t c = 0; c < size(); c++) {
        const column& s = d_columns[c];
        const double cross = (std::conj(image[c]) * s.left_ab).real();
        const double share = 1 / std::max(s.freedom, 1.0);
        energy[c] = std::max(0.0, s.left_aa - 2 * cross + std::norm(image[c]) * s.left_bb);
        alone[c] = energy[c] * share;
        // What chance allows a mean of so many exponentials over the true variance.
        allowed[c] = 1 + 3 * std::sqrt(share) + 3 * share;
        freedom[c] = s.freedom;
        if (s.freedom > 0)
            ranked.push_back(alone[c]);
    }
    if (ranked.empty())
        return noise;

    const auto middle = ranked.begin() + static_cast<ptrdiff_t>(ranked.size() / 2);
    std::nth_element(ranked.begin(), middle, ranked.end());
    double total = 0;
    for (size_t c = 0; c < size(); c++) {
        energy[c] = std::min(energy[c], 3 * allowed[c] * freedom[c] * *middle);
        total += energy[c];
    }
    const auto reach =
        static_cast<size_t>(cells_for_noise / 2 * static_cast<double>(ranked.size()) / d_freedom);
    const doubles near = moving_sum(energy, reach), cells = moving_sum(freedom, reach);
    const double mean = total / d_freedom;
    for (size_t c = 0; c < size(); c++) {
        const double level = (near[c] + mean) / (cells[c] + 1);
        noise[c] = std::max(alone[c] > allowed[c] * level ? alone[c] : level, floor);
    }
    return noise;
}

} // namespace gr::friqir
