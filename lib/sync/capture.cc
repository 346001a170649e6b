// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/four_step.h"
#include "dsp/slope.h"
#include "simd/matrix.h"
#include <gnuradio/friqir/sync/capture.h>

namespace gr::friqir {
namespace {

using namespace lanes;

//! One symbol after the other. Memory is slow, so each fetches what the next will read and write.
//! `Known` is the number of subcarriers, or 0.
template <size_t W, size_t Known>
class demodulator
{
public:
    demodulator(const capture& burst, bool conjugate)
        : d_burst(burst),
          d_flip(conjugate ? -1 : 1),
          d_width(burst.modem.subcarriers()),
          d_reach(burst.image.size() / 2),
          d_in(1, d_width + 2 * d_reach),
          d_scratch(2 * whole_packs(d_width) + widest),
          d_starts(starts_for(d_width))
    {
        // The tone that undoes the CFO, as a phasor for each pack and one for each lane. Half a
        // cycle more for each sample puts subcarrier -N/2 first.
        const double step = 0.5 - burst.frequency;
        const cdouble per_pack = phasor(step * W);
        cdouble rotation = 1;
        for (size_t i = 0; i < d_width; i += W, rotation *= per_pack)
            d_pack_rotations.emplace_back(rotation);
        d_lane_rotations = slope<W>(1, 0, step, d_starts.data())[0];
        if (const four_step* own = burst.modem.forward().own(W))
            d_transform = std::make_unique<four_step>(own->premultiplied(d_lane_rotations));
    }

    void operator()(size_t symbol, cfloat* cells, size_t next_symbol, const cfloat* next_cells)
    {
        const auto window = static_cast<size_t>(d_burst.windows[symbol]);
        const double early = d_burst.bodies[symbol] - static_cast<double>(window);
        const double first = -d_burst.frequency * static_cast<double>(window) - early / 2;
        const slope<W> rotations(Known ? Known : d_width, first, early / d_width, d_starts.data());
        const row to = {
            rotations, d_burst.samples + d_burst.windows[next_symbol], cells, next_cells
        };

        if (d_transform && d_burst.image.empty())
            return by_own_fft(centred{ d_burst.samples + window, d_burst.dc, d_flip }, to);
        const planes in = take_in(window);
        const auto cancelled = [in, taps = d_burst.image.data(), count = d_burst.image.size()](
                                   size_t i) { return without_image(in + i, taps, count); };
        Known || d_transform ? by_own_fft(cancelled, to) : by_fftw(cancelled, to);
    }

private:
    struct row {
        const slope<W>& rotations;
        const cfloat* next_samples;
        cfloat* cells;
        const cfloat* next_cells;
    };

    //! Takes DC off W samples, and conjugates them if `flip` is -1.
    struct centred {
        const cfloat* samples;
        cfloat dc;
        float flip;

        pack<W> operator()(size_t i) const
        {
            const pack<W> x = read<W>(samples, i);
            return { x.re - dc.real(), x.im * flip - dc.imag() * flip };
        }
    };

    //! `in` starts half a filter early.
    static pack<W> without_image(planes in, const cfloat* taps, size_t count)
    {
        pack<W> by_re = read<W>(in, count / 2), by_im{}; // apart, so that no sum waits for another
        for (size_t t = 0; t < count; t++) {
            const cfloat g = load(taps, count - 1 - t);
            const pack<W> x = read<W>(in, t);
            by_re = { by_re.re - g.real() * x.re, by_re.im - g.imag() * x.re };
            by_im = { by_im.re - g.imag() * x.im, by_im.im + g.real() * x.im };
        }
        return by_re + by_im;
    }

    template <typename Samples>
    void by_own_fft(Samples samples, const row to)
    {
        const cfloat* next = to.next_samples;
        const auto get = [samples, &next, rotations = d_pack_rotations.data()](size_t i) {
            fetch_on<W>(next);
            const cfloat rotation = load(rotations, i / W);
            return samples(i).times(rotation.real(), rotation.imag());
        };
        const auto put = [to, &next](size_t k, const pack<W>& x) {
            fetch_on<W>(next);
            fetch_cells<W>(to.next_cells + k);
            write(to.cells, k, x.times(to.rotations[k]));
        };
        d_transform->template run<W, Known>(get, put, d_scratch.data());
    }

    template <typename Samples>
    void by_fftw(Samples samples, const row to)
    {
        const planes body = { d_scratch.data(), d_scratch.data() + whole_packs(d_width) + widest };
        for (size_t i = 0; i < d_width; i += W) {
            const cfloat rotation = d_pack_rotations[i / W];
            write(body,
                  i,
                  samples(i).times(d_lane_rotations).times(rotation.real(), rotation.imag()));
        }
        d_burst.modem.forward()(body, body);
        for (size_t k = 0; k < d_width; k += W)
            write_first(to.cells + k, d_width - k, read<W>(body, k).times(to.rotations[k]));
    }

    //! The window and the filter's reach on both sides, with zeros where there are no samples.
    planes take_in(size_t window)
    {
        const size_t before = std::min(d_reach, window);
        const size_t count = before + std::min(d_width + d_reach, d_burst.length - window);
        if (count < d_width + 2 * d_reach)
            d_in.clear(0);
        const centred from = { d_burst.samples + window - before, d_burst.dc, d_flip };
        const planes to = d_in[0] + (d_reach - before);
        size_t i = 0;
        for (; i + W <= count; i += W)
            write(to, i, from(i));
        cfloat rest[W];
        std::fill(std::copy(from.samples + i, from.samples + count, rest), rest + W, from.dc);
        write(to, i, centred{ rest, from.dc, from.flip }(0));
        return d_in[0];
    }

    const capture& d_burst;
    float d_flip;
    size_t d_width, d_reach;
    matrix d_in;
    aligned_vector<float> d_scratch;
    std::vector<cfloat> d_starts, d_pack_rotations;
    pack<W> d_lane_rotations;
    std::unique_ptr<four_step> d_transform;
};

//! Of NaN and infinity too.
bool is_too_large(cfloat value) { return !(power(value) < 1e24f); }

//! One symbol's row, from a copy of its samples in which those that are too large are left out.
[[gnu::noinline]] void
demodulate_without_bad_samples(const capture& burst, size_t symbol, bool conjugate, cfloat* row)
{
    const auto window = static_cast<size_t>(burst.windows[symbol]);
    const size_t width = burst.modem.subcarriers(), reach = burst.image.size() / 2;
    const size_t first = window - std::min(reach, window);
    std::vector<cfloat> copy(burst.samples + first,
                             burst.samples + std::min(window + width + reach, burst.length));
    if (std::none_of(copy.begin(), copy.end(), is_too_large)) {
        std::fill_n(row, width, 0); // they are too large only together
        return;
    }
    std::replace_if(copy.begin(), copy.end(), is_too_large, burst.dc);
    const capture alone = { burst.modem,
                            copy.data(),
                            copy.size(),
                            { static_cast<int64_t>(window - first) },
                            { burst.bodies[symbol] - static_cast<double>(first) },
                            burst.dc,
                            burst.frequency,
                            burst.image };
    demodulate(alone, { 0 }, conjugate, row);
    const cfloat carrier(phasor(-burst.frequency * static_cast<double>(first)));
    for (size_t c = 0; c < width; c++)
        row[c] = mul(row[c], carrier);
}

struct window_moments {
    cdouble mean;
    double variance;
};

window_moments moments_of(const cfloat* samples, size_t length, const cfloat* next)
{
    constexpr size_t strip = 16;
    const auto* parts = reinterpret_cast<const float*>(samples);
    // About the first sample, or a large DC would drown the variance in rounding.
    float origin[2 * strip], partial[2 * strip] = {}, squares[2 * strip] = {};
    for (size_t n = 0; n < 2 * strip; n++)
        origin[n] = parts[n % 2];
    size_t i = 0;
    for (; i + strip <= length; i += strip) {
        fetch_cells<strip>(next + i);
#pragma GCC unroll 1
        for (size_t n = 0; n < 2 * strip; n++) {
            const float x = parts[2 * i + n] - origin[n];
            partial[n] += x;
            squares[n] += x * x;
        }
    }
    cdouble total = 0;
    double energy = 0;
    for (; i < length; i++) {
        total += samples[i] - samples[0];
        energy += power(samples[i] - samples[0]);
    }
    for (size_t n = 0; n < strip; n++) {
        total += cdouble(partial[2 * n], partial[2 * n + 1]);
        energy += squares[2 * n] + squares[2 * n + 1];
    }
    const cdouble mean = total / static_cast<double>(length);
    return { mean + cdouble(samples[0]),
             std::max(energy / static_cast<double>(length) - std::norm(mean), 0.0) };
}

} // namespace

void check_symbols(const symbol_list& symbols, size_t first, size_t end)
{
    for (size_t m : symbols)
        if (m < first || m >= end)
            throw std::invalid_argument("a symbol lies outside the burst, or in its preamble");
}

void capture::check_fits(const burst_layout& layout, size_t least) const
{
    if (layout.subcarriers() != modem.subcarriers() || windows.size() < least ||
        windows.size() > layout.symbols())
        throw std::invalid_argument("the capture must be of that layout");
}

void demodulate(const capture& burst,
                const symbol_list& symbols,
                bool conjugate,
                cfloat* grid,
                const std::vector<uint32_t>& columns,
                cfloat* picked)
{
    check_symbols(symbols, 0, burst.windows.size());
    const size_t width = burst.modem.subcarriers(), stride = grid ? width : 0;
    aligned_vector<cfloat> only_row(width - stride);
    cfloat* rows = grid ? grid : only_row.data();
    const auto all = [&](auto lanes, auto known) {
        demodulator<lanes, known> each(burst, conjugate);
        for (size_t i = 0; i < symbols.size(); i++) {
            const size_t next = std::min(i + 1, symbols.size() - 1);
            cfloat* row = rows + i * stride;
            each(symbols[i], row, symbols[next], rows + next * stride);
            if (is_too_large(row[0])) // one such sample reaches every cell
                demodulate_without_bad_samples(burst, symbols[i], conjugate, row);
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
    std::vector<window_moments> all;
    all.reserve(windows);
    vectorised([&] {
        for (size_t s = 0; s < windows; s++) {
            const cfloat* next = samples + std::min(s + 1, windows - 1) * hop;
            const window_moments one = moments_of(samples + s * hop, length, next);
            if (one.variance + std::norm(one.mean) < 1e24)
                all.push_back(one);
        }
    });
    if (all.empty())
        return 0;
    const auto middle = all.begin() + static_cast<ptrdiff_t>(all.size() / 2);
    std::nth_element(all.begin(), middle, all.end(), [](const auto& a, const auto& b) {
        return a.variance < b.variance;
    });
    const auto is_unusual = [usual = middle->variance](const window_moments& one) {
        return one.variance > 3 * usual || one.variance < 1e-6 * usual;
    };
    all.erase(std::remove_if(all.begin(), all.end(), is_unusual), all.end());

    cdouble total = 0;
    for (const window_moments& one : all)
        total += one.mean;
    const cdouble mean = total / static_cast<double>(all.size());
    double scatter = 0;
    for (const window_moments& one : all)
        scatter += std::norm(one.mean - mean);
    return std::norm(total) > 6 * scatter ? mean : 0;
}

} // namespace gr::friqir
