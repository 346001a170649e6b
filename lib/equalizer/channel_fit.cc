// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/equalizer/joint_fit.h>

namespace gr::friqir {

cdoubles channel_fit::smoothed(cdoubles response, const doubles& variance) const
{
    cdoubles tapered(size());
    double level = 0;
    for (size_t c = 0; c < size(); c++) {
        tapered[c] = response[c] * d_taper[c];
        level += variance[c] * d_taper[c] * d_taper[c];
    }
    const cdoubles noise = d_denoiser.noise_in(tapered, level / static_cast<double>(size()));
    for (size_t c = 0; c < size(); c++)
        response[c] -= d_taper[c] * noise[c];
    return response;
}

cdoubles channel_fit::transmitter_image(const cdoubles& first,
                                        const cdoubles& second,
                                        const doubles& weights) const
{
    cdoubles information(d_bands.count()), projection(d_bands.count());
    for (size_t band = 0; band < d_bands.count(); band++) {
        double square = 0;
        cdouble product = 0;
        for (size_t c = d_bands.first(band); c < d_bands.first(band + 1); c++) {
            square += weights[c] * std::norm(first[c]);
            product += weights[c] * std::conj(first[c]) * second[c];
        }
        // Each band's ratio is also off by what a smooth filter cannot follow, whatever the noise.
        const double trust = 1 / (1 + 2e-4 * square);
        information[band] = trust * square;
        projection[band] = trust * product;
    }
    const int reach = d_bands.reach();
    normal_equations equations = { d_bands.by_lag(information, 2 * reach),
                                   doubles(4 * reach + 1),
                                   d_bands.by_lag(projection, reach) };
    std::reverse(equations.projection.begin(), equations.projection.end());
    return d_bands.response(likeliest_filter(equations, 0));
}

void channel_fit::responses(const column_statistics& sums,
                            const cdoubles& image,
                            const doubles& noise,
                            cfloat* out) const
{
    cdoubles first(size()), ratio(size()), rest(size());
    doubles weights(size()), variance(size());
    for (size_t c = 0; c < size(); c++)
        weights[c] = sums[c].innovation / noise[c];
    if (d_v_tells && std::any_of(weights.begin(), weights.end(), [](double w) { return w > 0; })) {
        for (size_t c = 0; c < size(); c++)
            std::tie(first[c], rest[c]) = sums[c].responses(image[c]);
        ratio = transmitter_image(first, rest, weights);
        for (size_t c = 0; c < size(); c++) {
            rest[c] = sums[c].innovation > 0 ? rest[c] - ratio[c] * first[c] : 0;
            variance[c] = noise[c] * sums[c].per_innovation * (1 + std::norm(ratio[c]));
        }
        rest = smoothed(std::move(rest), variance);
    }
    for (size_t c = 0; c < size(); c++) {
        const column_statistics::column& s = sums[c];
        const cdouble zu = s.au - image[c] * s.bu - rest[c] * s.vu;
        const cdouble zv = s.av - image[c] * s.bv - rest[c] * s.vv;
        const double energy = s.uu + 2 * (ratio[c] * s.vu).real() + std::norm(ratio[c]) * s.vv;
        const double share = 1 / std::max(energy, 1e-3);
        first[c] = d_taper[c] > 0 ? (zu + std::conj(ratio[c]) * zv) * share : 0;
        variance[c] = noise[c] * share;
    }
    first = smoothed(std::move(first), variance);
    for (size_t c = 0; c < size(); c++) {
        out[c] = cfloat(first[c]);
        out[size() + c] = cfloat(ratio[c] * first[c] + rest[c]);
    }
}

} // namespace gr::friqir
