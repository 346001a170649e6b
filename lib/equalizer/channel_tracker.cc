// SPDX-License-Identifier: GPL-3.0-or-later
#include "followed_response.h"
#include "pilot_anchor.h"
#include "row_follower.h"

namespace gr::friqir {
namespace {

constexpr size_t rows_at_once = 32; // which stay in the cache

//! Follows both responses of a channel whose paths move against each other.
class channel_tracker
{
public:
    channel_tracker(const burst_layout& layout,
                    const channel_model& start,
                    const channel_motion& motion)
        : d_layout(layout),
          d_width(layout.subcarriers()),
          d_half(motion.half_block),
          d_noise(start.noise),
          d_to_taps(d_width, fft::direction::backward),
          d_to_cells(d_width, fft::direction::forward),
          d_direct(followed(start.direct, motion.tap_snrs, motion.speed)),
          d_image(followed(start.image, motion.tap_snrs + d_width, motion.speed)),
          d_anchor(layout, d_to_taps, d_to_cells)
    {
    }

    //! Gives the follower the channel for that symbol.
    void predict(size_t symbol, row_follower& follower)
    {
        if (symbol % d_half)
            return;
        vectorised([&] {
            const cfloat common = d_direct.common_rate();
            for (followed_response* h : { &d_direct, &d_image }) {
                h->take_off(common);
                h->predict(symbol % (2 * d_half) == 0 ? -0.25f : 0.25f, d_to_cells);
            }
        });
        follower.set_channel({ d_direct.response.data(), d_image.response.data(), d_noise });
    }

    //! From the row that it has just followed.
    void learn(size_t symbol, const row_follower& follower)
    {
        vectorised([&] {
            add_unexplained(follower, follower.decider.sent.data(), d_direct);
            add_unexplained(follower, follower.decider.image.data(), d_image);
            const auto weight = [model = d_noise, own = follower.noise.data()](size_t c) {
                return model[c] / own[c];
            };
            d_rows += sum_of<float>(d_width, weight) / static_cast<double>(d_width);
        });
        if (symbol >= d_layout.preamble_symbols()) {
            const cfloat* expected = follower.decider.expected.data();
            d_anchor.add(follower.cells.data(), expected, symbol, follower.level());
            d_may_be_lost = !follower.is_safe();
        }
    }

    void move_past(size_t symbol)
    {
        if ((symbol + 1) % (2 * d_half))
            return;
        vectorised([&] {
            for (followed_response* h : { &d_direct, &d_image })
                h->advance(d_rows, d_to_taps);
        });
        d_rows = 0;
        if (const cfloat* taps = d_may_be_lost ? d_anchor.correction(d_direct.profile) : nullptr) {
            d_direct.add(taps, 1);
            d_image.add(taps, image_ratio());
        }
    }

private:
    followed_response followed(const cfloat* start, const float* snrs, double speed) const
    {
        const double noise = std::accumulate(d_noise, d_noise + d_width, 0.0) / d_width;
        const size_t block = 2 * d_half;
        return { start, snrs, d_width, block, noise, speed * block, d_to_taps };
    }

    //! Adds the gradient of a row's likelihood, in which undecided symbols count with their power.
    void add_unexplained(const row_follower& row, const cfloat* cause, followed_response& h) const
    {
        const cfloat *cells = row.cells.data(), *expected = row.decider.expected.data();
        const cfloat *sent = row.decider.sent.data(), *response = h.response.data();
        const float *energy = row.decider.energy.data(), *own = row.noise.data(), *model = d_noise;
        cfloat* sum = h.unexplained.data();
#pragma GCC ivdep
        for (size_t c = 0, width = d_width; c < width; c++) {
            const cfloat error = load(cells, c) - load(expected, c);
            const float doubt = energy[c] - power(load(sent, c));
            const cfloat step = mul_conj(error, load(cause, c)) - load(response, c) * doubt;
            store(sum, c, load(sum, c) + step * (model[c] / own[c]));
        }
    }

    //! The transmitter's image takes the same paths.
    cfloat image_ratio() const
    {
        cdouble match = 0;
        double energy = 1e-60;
        for (size_t c : d_layout.pilot_columns()) {
            match += mul_conj(d_image.response[c], d_direct.response[c]);
            energy += power(d_direct.response[c]);
        }
        return cfloat(match / energy);
    }

    const burst_layout& d_layout;
    const size_t d_width, d_half;
    const float* d_noise;
    const fft d_to_taps, d_to_cells;
    followed_response d_direct, d_image;
    pilot_anchor d_anchor;
    double d_rows = 0; //!< the weights of this block's
    bool d_may_be_lost = false;
};

} // namespace

void equalize_tracking(const burst_layout& layout,
                       const capture& burst,
                       const channel_model& start,
                       const channel_motion& motion,
                       int order,
                       cfloat* data,
                       float* variance,
                       float* snrs)
{
    const size_t width = layout.subcarriers(), count = layout.data_per_symbol();
    row_follower follower(layout, order);
    follower.set_channel(start);
    std::optional<channel_tracker> tracker;
    if (motion.speed > 0)
        tracker.emplace(layout, start, motion);

    aligned_vector<cfloat> rows(rows_at_once * width);
    for (size_t m = 0; m < layout.symbols(); m++) {
        if (m % rows_at_once == 0) {
            symbol_list symbols(std::min(rows_at_once, layout.symbols() - m));
            std::iota(symbols.begin(), symbols.end(), m);
            demodulate(burst, symbols, false, rows.data());
        }
        if (tracker)
            tracker->predict(m, follower);
        const double early = burst.bodies[m] - static_cast<double>(burst.windows[m]);
        const bool is_usable = follower.follow(&rows[m % rows_at_once * width], m, early);
        if (m >= layout.preamble_symbols()) {
            if (is_usable) {
                follower.write(m, data, variance);
            } else {
                std::fill_n(data, count, 0);
                std::fill_n(variance, count, 1);
            }
            data += count, variance += count;
            *snrs++ = is_usable ? static_cast<float>(follower.snr()) : 0;
        }
        if (tracker && is_usable)
            tracker->learn(m, follower);
        if (tracker)
            tracker->move_past(m);
    }
}

} // namespace gr::friqir
