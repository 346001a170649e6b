// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/planes.h"
#include <gnuradio/friqir/sync/acquisition.h>

namespace gr::friqir {
namespace {

//! Blocks that stay in the first-level cache, unless there would be too many pairs of them.
size_t hop_for(size_t length, size_t lags)
{
    size_t hop = 128;
    while (hop < std::min<size_t>(length, 512) || hop < std::min(length, lags) / 8)
        hop *= 2;
    return hop;
}

} // namespace

correlator::correlator(size_t length, size_t lags)
    : d_length(length),
      d_lags(lags),
      d_hop(hop_for(length, lags)),
      d_parts((length + d_hop - 1) / d_hop),
      d_groups((lags + d_hop - 1) / d_hop),
      d_fft(2 * d_hop, fft::direction::forward)
{
}

void correlator::set_reference(planes reference)
{
    const size_t block = 2 * d_hop;
    d_spectra.resize(2 * d_parts * block);
    clear(reference, d_length, d_parts * d_hop);
    for (size_t p = 0; p < d_parts; p++) {
        float* re = &d_spectra[2 * p * block];
        const planes part = reference + p * d_hop, spectrum = { re, re + block };
        generate(
            spectrum, d_hop, [=, scale = 1.0f / block](size_t i) { return at(part, i) * scale; });
        clear(spectrum, d_hop, block);
        d_fft(spectrum, spectrum);
    }
}

void correlator::transform(planes values, planes spectra) const
{
    const size_t blocks = d_parts + d_groups - 1;
    clear(values, d_length + d_lags - 1, (blocks + 1) * d_hop);
    for (size_t b = 0; b < blocks; b++)
        d_fft(values + b * d_hop, spectra + b * 2 * d_hop);
}

void correlator::correlate(planes spectra, planes sums) const
{
    const size_t block = 2 * d_hop;
    for (size_t group = 0; group < d_groups; group++) {
        // The second half of each sum wraps around, and the next group writes over it.
        const planes sum = sums + group * d_hop;
        clear(sum, 0, block);
        for (size_t p = 0; p < d_parts; p++) {
            const planes got = spectra + (group + p) * block;
            const float *re = &d_spectra[2 * p * block], *im = re + block;
            generate(sum, block, [=](size_t k) {
                return at(sum, k) + mul_conj(at(got, k), { re[k], im[k] });
            });
        }
        d_fft(sum.swapped(), sum.swapped());
    }
}

} // namespace gr::friqir
