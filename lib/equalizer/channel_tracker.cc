// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_decider.h"
#include <gnuradio/friqir/dsp/fft.h>

namespace gr::friqir {
namespace {

/*!
 * One response of a changing channel: a Kalman filter on each tap and its rate of change. A third
 * order would be unstable wherever decisions are unsure, as in a notch.
 *
 * Time is in blocks, and power in units of the noise of one block's measurement. A tap of power S
 * that rotates by t in a block has a rate of power S t^2. White acceleration of power S t^3 has the
 * tap's own spectral density at that frequency.
 */
class followed_response
{
public:
    followed_response(const cfloat* start,
                      const float* snrs,
                      size_t width,
                      size_t block,
                      double rotation,
                      const fft& to_taps)
        : response(start, start + width),
          unexplained(width),
          d_block(block),
          d_work(width),
          d_taps(width)
    {
        to_taps(response.data(), d_work.data());
        for (size_t d = 0; d < width; d++) {
            const double snr = snrs[d] * static_cast<double>(block), t2 = rotation * rotation;
            const cfloat h = d_work[d] / static_cast<float>(width);
            d_taps[d] = { h, {}, snr, 0, snr * t2, snr * t2 * rotation };
        }
    }

    //! The rate at which all taps rotate together.
    float common_rotation() const
    {
        double total = 1e-60, rate = 0;
        for (const tap& t : d_taps) {
            total += power(t.h);
            rate += mul_conj(t.r, t.h).imag();
        }
        return static_cast<float>(rate / total);
    }

    //! Each row's common phase is removed by itself, so nothing would ever correct this rate.
    void take_off(float rotation)
    {
        for (tap& t : d_taps)
            t.r -= mul(t.h, { 0, rotation });
    }

    //! Sets `response` to what it should be so long after the middle of this block.
    void predict(float time, const fft& to_cells)
    {
        for (size_t d = 0; d < d_taps.size(); d++)
            d_work[d] = d_taps[d].h + time * d_taps[d].r;
        to_cells(d_work.data(), response.data());
    }

    //! Takes in `unexplained`, a sum over this block's rows, and moves on to the next block.
    void advance(const fft& to_taps)
    {
        to_taps(unexplained.data(), d_work.data());
        std::fill(unexplained.begin(), unexplained.end(), cfloat{});
        const float share = 1 / static_cast<float>(d_block * d_taps.size());
        for (size_t d = 0; d < d_taps.size(); d++)
            d_taps[d].update(d_work[d] * share);
    }

    aligned_vector<cfloat> response, unexplained;

private:
    struct tap {
        cfloat h, r;
        double hh, hr, rr, acceleration; //!< the covariance of their errors, and what adds to it

        void update(cfloat error)
        {
            const double kh = hh / (hh + 1), kr = hr / (hh + 1);
            r += error * static_cast<float>(kr);
            h += error * static_cast<float>(kh) + r;
            rr -= kr * hr;
            hh = kh + 2 * kr + rr + acceleration / 3;
            hr = kr + rr + acceleration / 2;
            rr += acceleration;
        }
    };

    size_t d_block;
    aligned_vector<cfloat> d_work;
    std::vector<tap> d_taps;
};

//! Adds the gradient of a row's likelihood, in which undecided symbols count with their power.
void add_unexplained(const cfloat* row,
                     cfloat rotation,
                     const row_decider& decided,
                     const aligned_vector<cfloat>& cause,
                     const cfloat* response,
                     cfloat* __restrict sum)
{
    const cfloat *expected = decided.expected.data(), *x = cause.data();
    const float* energy = decided.energy.data();
    for (size_t c = 0; c < cause.size(); c++) {
        const cfloat error = mul(load(row, c), rotation) - load(expected, c);
        const float doubt = energy[c] - power(load(decided.sent.data(), c));
        store(sum, c, load(sum, c) + mul_conj(error, load(x, c)) - load(response, c) * doubt);
    }
}

} // namespace

void equalize_tracking(const burst_layout& layout,
                       const cfloat* grid,
                       const channel_model& start,
                       const channel_motion& motion,
                       int order,
                       cfloat* data,
                       float* variance)
{
    const size_t width = layout.subcarriers(), half = motion.half_block, block = 2 * half;
    const fft to_taps(width, fft::direction::backward), to_cells(width, fft::direction::forward);
    const double rotation = motion.speed * static_cast<double>(block);
    followed_response direct(start.direct, motion.tap_snrs, width, block, rotation, to_taps);
    followed_response image(start.image, motion.tap_snrs + width, width, block, rotation, to_taps);
    row_decider decider(layout, order);
    vectorised([&] {
        for (size_t m = 0; m < layout.symbols(); m++) {
            if (m % half == 0) {
                const float common = direct.common_rotation();
                for (followed_response* h : { &direct, &image }) {
                    h->take_off(common);
                    h->predict(m % block == 0 ? -0.25f : 0.25f, to_cells);
                }
                decider.set_channel({ direct.response.data(), image.response.data(), start.noise });
            }
            const cfloat* row = grid + m * width;
            const cfloat phase = decider.decide(row, m).rotation();
            if (m >= layout.preamble_symbols()) {
                decider.equalizer.estimate(row, m, phase, row);
                const size_t count = layout.data_per_symbol();
                data = std::copy_n(decider.equalizer.estimates(), count, data);
                variance = std::copy_n(decider.equalizer.variance(m), count, variance);
            }
            for (auto [h, cause] :
                 { std::pair(&direct, &decider.sent), { &image, &decider.image } }) {
                add_unexplained(
                    row, phase, decider, *cause, h->response.data(), h->unexplained.data());
                if ((m + 1) % block == 0)
                    h->advance(to_taps);
            }
        }
    });
}

} // namespace gr::friqir
