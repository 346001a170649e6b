// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_follower.h"

namespace gr::friqir {
namespace {

constexpr double lowest_snr = 0.05, highest_snr = 1e6;
constexpr double noise_step = 0.1, gain_step = 0.3, rotation_memory = 0.9;
constexpr size_t rows_a_probe = 8, shortest_band = 8;
constexpr int most_refits = 6;

//! What chance allows the error of so many cells, over the true variance.
double by_chance(size_t cells) { return 1 + 4 / std::sqrt(static_cast<double>(cells)); }

void divide(const cfloat* in, cdouble gain, size_t count, cfloat* out)
{
    generate(out, count, [=, by = cfloat(1.0 / gain)](size_t c) { return mul(load(in, c), by); });
}

} // namespace

row_follower::row_follower(const burst_layout& layout, int order)
    : decider(layout, order),
      cells(layout.subcarriers()),
      noise(cells.size()),
      d_layout(layout),
      d_width(cells.size()),
      d_least_variance(std::pow(soft_slicer(order).unit, 2.0f) / 6),
      d_pilots(layout),
      d_mender(d_width),
      d_trial(d_width),
      d_picked(d_pilots.size),
      d_precision(d_width)
{
}

void row_follower::set_channel(const channel_model& channel)
{
    d_channel = channel;
    d_pilots.set_channel(channel);
    d_set_level = 0;
    vectorised([&, used = d_layout.preamble(0), precision = d_precision.data()] {
        const auto [signal, others] = sums_of<2>(d_width, [=](size_t c) {
            const float both = power(load(channel.direct, c)) + power(load(channel.image, c));
            const float sent = power(load(used, c));
            return std::array{ sent * both, sent * channel.noise[c] };
        });
        d_signal = signal / static_cast<double>(d_width);
        d_noise_power = others / static_cast<double>(d_width);
        for (size_t c = 0; c < d_width; c++)
            precision[c] = 1 / channel.noise[c];
    });
}

bool row_follower::follow(const cfloat* row, size_t symbol, double early)
{
    const row_gain seen = fit_known(row, symbol);
    const bool is_hit = seen.error > d_usual * by_chance(d_pilots.size);
    const double level = noise_for(seen.error);
    d_gain *= std::polar(1.0, std::arg(d_rotation));
    const cdouble gain = gain_for(seen, level);
    d_mean_variance = 1;
    set_level(level / std::norm(gain));
    const bool is_data = symbol >= d_layout.preamble_symbols();

    const bool is_usable = snr() > lowest_snr;
    double excess = 1;
    if (is_usable) {
        divide(row, gain, d_width, cells.data());
        excess = decide(cells.data(), symbol);
    }
    const bool is_suspect = is_hit || !is_usable || d_mending_pays || symbol % rows_a_probe == 0;
    const bool is_mended = is_data && is_suspect && !is_safe() && mend(row, symbol, early, excess);
    if (!is_usable && !is_mended)
        return false;
    if (is_data && (is_hit || is_mended))
        settle_noise(symbol);
    const cdouble rest = take_off_gain();
    keep_gain(is_mended ? gain : gain * rest);
    return snr() > lowest_snr;
}

void row_follower::write(size_t symbol, cfloat* data, float* variance)
{
    decider.equalizer.estimate(cells.data(), symbol, 1, cells.data());
    vectorised([=,
                count = d_layout.data_per_symbol(),
                least = d_least_variance,
                x = decider.equalizer.estimates(),
                v = decider.equalizer.variance(symbol)] {
#pragma GCC ivdep
        for (size_t i = 0; i < count; i++) {
            variance[i] = std::max(v[i], least);
            store(data, i, load(x, i) * ((1 - least) / (1 - std::min(v[i], least))));
        }
    });
}

row_gain row_follower::fit_known(const cfloat* row, size_t symbol)
{
    row_gain fit;
    vectorised([&] {
        if (symbol < d_layout.preamble_symbols()) {
            decider.set_channel(d_channel);
            d_set_level = 0;
            fit = decider.decide(row, symbol).gain();
        } else {
            d_pilots.expect(symbol);
            d_pilots.pick(row, d_picked.data());
            fit = d_pilots.against(d_picked.data()).gain();
        }
    });
    return fit;
}

//! The noise level of a row whose known cells have that error: its own if it was hit, or else the
//! running mean, which this updates.
double row_follower::noise_for(double error)
{
    const double most = d_usual * by_chance(d_pilots.size);
    if (error > 0) // a row of zeros tells nothing of the others
        d_usual += noise_step * (std::min(error, 2 * most) - d_usual);
    if (error > 0 && error * std::pow(by_chance(d_pilots.size), 2) < d_usual)
        d_usual = error * by_chance(d_pilots.size);
    return error > most ? error : d_usual;
}

//! From the last row's gain towards this one's: a step if noise explains the change, else further.
cdouble row_follower::gain_for(const row_gain& seen, double level) const
{
    const cdouble change = seen.gain - d_gain;
    const double as_news = 1 - 3 * level / std::max(seen.weight * std::norm(change), 1e-30);
    return d_gain + std::max(gain_step * d_usual / level, as_news) * change;
}

void row_follower::keep_gain(cdouble gain)
{
    if (!(std::norm(gain) > 0))
        return;
    const double step = std::arg(gain * std::conj(d_gain)) + std::arg(d_rotation);
    d_rotation = rotation_memory * d_rotation + std::polar(1.0, step);
    d_gain = gain;
}

void row_follower::set_level(double level)
{
    const double full = d_signal / d_noise_power;
    d_level = level < full * 1e3 ? std::max(level, full / highest_snr) : full * 1e3;
}

//! Returns by what factor the noise that the decisions show exceeds what they assumed.
double row_follower::decide(const cfloat* row, size_t symbol)
{
    double excess = 1;
    vectorised([&] {
        if (std::abs(d_level - d_set_level) > 0.1 * d_level) {
            const auto level = static_cast<float>(d_set_level = d_level);
            for (size_t c = 0; c < d_width; c++)
                noise[c] = d_channel.noise[c] * level;
            decider.set_channel({ d_channel.direct, d_channel.image, noise.data() });
        }
        decider.decide_in_phase(row, symbol);
        if (symbol >= d_layout.preamble_symbols())
            std::tie(d_mean_variance, excess) = decider.variance_and_excess(symbol);
    });
    return excess * d_set_level / d_level;
}

//! Tries versions of the row, and leaves the one with the least noise decided, in `cells`.
bool row_follower::mend(const cfloat* row, size_t symbol, double early, double excess)
{
    const bool was_usable = snr() > lowest_snr;
    const double level_before = d_level;
    const double before = d_level * excess;
    double best = before, best_level = d_level;
    bool is_decided = was_usable, is_mended = false;
    // A version's gain should be 1. Its pilots overrule that only where they are sure.
    const auto is_better = [&] {
        const row_gain fit = fit_known(d_trial.data(), symbol);
        const double off = std::norm(fit.gain - 1.0) * fit.weight;
        const cdouble left = off < 4 * fit.error ? 1 : fit.gain;
        set_level(fit.error / std::norm(left));
        if (snr() < lowest_snr)
            return false;
        divide(d_trial.data(), left, d_width, d_trial.data());
        const double level = d_level * decide(d_trial.data(), symbol);
        is_decided = level < 0.97 * best;
        if (is_decided) {
            best = best_level = level;
            is_mended = true;
            cells.swap(d_trial);
        }
        return is_decided;
    };
    const auto decide_best = [&] {
        set_level(is_mended ? best_level : level_before);
        if (!is_decided && (is_mended || was_usable))
            decide(cells.data(), symbol);
        return is_decided = is_mended || was_usable;
    };

    divide(row, d_gain, d_width, d_trial.data());
    d_mender.take(d_trial.data(), early);
    const double usual_power = d_signal + d_noise_power * d_usual / std::norm(d_gain);
    if (d_mender.blank(usual_power, d_trial.data()))
        is_better();
    if (d_mender.level(usual_power, d_trial.data()))
        is_better();
    for (int refit = 0; decide_best() && refit < most_refits && !is_safe(); refit++) {
        const double doubt =
            std::accumulate(decider.doubt.begin(), decider.doubt.end(), 0.0) / d_width;
        if (!d_mender.refit(decider.expected.data(), doubt, d_trial.data()) || !is_better())
            break;
    }
    decide_best();
    d_mending_pays = best < 0.8 * before;
    return is_mended;
}

//! A few pilots measure noise badly, and miss a tone between them. The decisions see all cells.
void row_follower::settle_noise(size_t symbol)
{
    set_level(d_level * decide(cells.data(), symbol));
    set_level(d_level * decide(cells.data(), symbol));
    for (size_t c = 0; c < d_width; c++) {
        const float error = power(cells[c] - decider.expected[c]) + decider.doubt[c];
        d_trial[c] = std::sqrt(error * d_precision[c]);
    }
    const auto bands = stretches_of(d_trial.data(), nullptr, 0, d_width, shortest_band);
    // Empty subcarriers are quieter whenever the noise comes from the signal, so they do not count.
    const auto is_loud = [&](const stretch& band) { return band.noise() > 4 * d_level; };
    if (std::none_of(bands.begin(), bands.end(), is_loud)) {
        decide(cells.data(), symbol);
        return;
    }
    for (const stretch& band : bands)
        for (size_t c = band.first; c < band.end; c++)
            noise[c] = d_channel.noise[c] * static_cast<float>(band.noise());
    decider.set_channel({ d_channel.direct, d_channel.image, noise.data() });
    d_set_level = d_level;
    decide(cells.data(), symbol);
    d_set_level = 0;
}

//! The gain that all cells show, by one step of expectation and maximisation.
cdouble row_follower::take_off_gain()
{
    cdouble gain = 1;
    vectorised([&, z = cells.data(), y = decider.expected.data(), variance = noise.data()] {
        const float* doubt = decider.doubt.data();
        const auto [re, im, energy] = sums_of<3>(d_width, [=](size_t c) {
            const float precision = 1 / variance[c];
            const cfloat match = mul_conj(load(z, c), load(y, c)) * precision;
            const float expected = (power(load(y, c)) + doubt[c]) * precision;
            return std::array{ match.real(), match.imag(), expected };
        });
        if (re > 0.25 * energy)
            gain = cdouble(re, im) / energy;
    });
    divide(cells.data(), gain, d_width, cells.data());
    return gain;
}

} // namespace gr::friqir
