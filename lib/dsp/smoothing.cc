// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/dsp/smoothing.h>

namespace gr::friqir {

doubles moving_sum(const doubles& values, size_t reach)
{
    const size_t count = values.size();
    if (count == 0)
        return {};
    reach = std::min(reach, (count - 1) / 2);
    double sum = values[0];
    for (size_t i = 1; i <= reach; i++)
        sum += values[i] + values[count - i];
    const auto wrapped = [&](size_t i) { return values[i < count ? i : i - count]; };
    doubles sums(count);
    for (size_t i = 0; i < count; i++) {
        sums[i] = sum;
        sum += wrapped(i + reach + 1) - wrapped(i + count - reach);
    }
    return sums;
}

doubles signal_in(const doubles& powers)
{
    doubles signal(powers.size()), clipped(powers.size());
    for (size_t i = 0; i < powers.size(); i++)
        signal[i] = std::max(powers[i] - 6, 0.0);
    const auto add_crowds = [&](size_t reach, double most, double by_chance) {
        for (size_t i = 0; i < powers.size(); i++)
            clipped[i] = std::min(powers[i], most);
        const doubles crowds = moving_sum(clipped, reach);
        const double share = 1 / static_cast<double>(2 * reach + 1);
        for (size_t i = 0; i < powers.size(); i++)
            signal[i] = std::max(signal[i], crowds[i] * share - by_chance);
    };
    add_crowds(2, 8, 1.9);
    add_crowds(12, 4, 1.25);
    return signal;
}

cdoubles denoiser::noise_in(const cdoubles& values, double variance) const
{
    // In units of a bin's noise, so that floats serve at any gain.
    const auto size = static_cast<double>(d_size);
    const double unit = std::sqrt(variance * size), per_unit = 1 / unit;
    aligned_vector<cfloat> cells(d_size), spectrum(d_size);
    for (size_t i = 0; i < d_size; i++)
        cells[i] = cfloat(values[i] * per_unit);
    d_forward(cells.data(), spectrum.data());

    doubles powers(d_size);
    for (size_t i = 0; i < d_size; i++)
        powers[i] = std::norm(cdouble(spectrum[i]));
    const doubles signal = signal_in(powers);
    for (size_t i = 0; i < d_size; i++)
        spectrum[i] *= static_cast<float>(1 / (1 + signal[i]));

    d_backward(spectrum.data(), cells.data());
    cdoubles noise(d_size);
    for (size_t i = 0; i < d_size; i++)
        noise[i] = cdouble(cells[i]) * (unit / size);
    return noise;
}

} // namespace gr::friqir
