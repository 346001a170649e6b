// SPDX-License-Identifier: GPL-3.0-or-later
#include "four_step.h"
#include "simd/planes.h"
#include <gnuradio/friqir/dsp/fft.h>

#include <fftw3.h>

#include <mutex>

namespace gr::friqir {
namespace {

using namespace lanes;

fftwf_complex* as_fftw(const cfloat* array)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(array));
}

bool is_aligned(const cfloat* array) { return reinterpret_cast<uintptr_t>(array) % 64 == 0; }

template <bool Swap, size_t W>
pack<W> swapped_if(const pack<W>& x)
{
    return Swap ? pack<W>{ x.im, x.re } : x;
}

} // namespace

fft::fft(size_t size, direction sign, float gain)
    : d_size(size), d_backward(sign == direction::backward), d_gain(gain)
{
    if (size == 0 || size > size_t{ 1 } << 26)
        throw std::invalid_argument("an FFT needs from 1 to 2^26 points");
    if (is_power_of_two(size) && size >= widest * widest && size <= 65536) {
        for (size_t width = 4; width <= widest; width *= 2)
            d_own[width / 8] = std::make_shared<four_step>(size, width, gain);
        return;
    }

    // GNU Radio's FFT blocks share FFTW's one planner, under a lock of their own.
    static std::once_flag once;
    std::call_once(once, fftwf_make_planner_thread_safe);

    // A measured plan would differ from run to run, and the last bit of every result with it.
    aligned_vector<cfloat> in(size), out(size);
    d_plan.reset(fftwf_plan_dft_1d(static_cast<int>(size),
                                   as_fftw(in.data()),
                                   as_fftw(out.data()),
                                   d_backward ? FFTW_BACKWARD : FFTW_FORWARD,
                                   FFTW_ESTIMATE | FFTW_PRESERVE_INPUT),
                 fftwf_destroy_plan);
    if (!d_plan)
        throw std::runtime_error("FFTW could not plan a transform");
}

template <bool Backward, typename In, typename Out>
void fft::run_own(In in, Out out) const
{
    auto* memory = reinterpret_cast<float*>(thread_scratch<fft>(d_size));
    with_width([&](auto width) {
        constexpr size_t W = width;
        own(W)->template run<W>(
            [=](size_t i) { return swapped_if<Backward>(read<W>(in, i)); },
            [=](size_t k, const pack<W>& x) { write(out, k, swapped_if<Backward>(x)); },
            memory);
    });
}

const cfloat* fft::run_fftw(const cfloat* in) const
{
    cfloat* memory = thread_scratch<fft>(2 * whole_packs(d_size));
    if (!is_aligned(in))
        in = std::copy_n(in, d_size, memory) - d_size;
    cfloat* out = memory + whole_packs(d_size);
    fftwf_execute_dft(d_plan.get(), as_fftw(in), as_fftw(out));
    if (d_gain != 1)
        generate(out, d_size, [=, gain = d_gain](size_t i) { return load(out, i) * gain; });
    return out;
}

void fft::operator()(const cfloat* in, cfloat* out) const
{
    if (!d_plan)
        d_backward ? run_own<true>(in, out) : run_own<false>(in, out);
    else if (d_gain == 1 && is_aligned(in) && is_aligned(out))
        fftwf_execute_dft(d_plan.get(), as_fftw(in), as_fftw(out));
    else
        std::copy_n(run_fftw(in), d_size, out);
}

void fft::operator()(const cfloat* in, planes out) const
{
    if (d_plan)
        split(run_fftw(in), d_size, out);
    else
        d_backward ? run_own<true>(in, out) : run_own<false>(in, out);
}

void fft::operator()(planes in, planes out) const
{
    if (!d_plan)
        return d_backward ? run_own<false>(in.swapped(), out.swapped()) : run_own<false>(in, out);
    cfloat* joined = thread_scratch<fft>(2 * whole_packs(d_size));
    generate(joined, d_size, [=](size_t i) { return at(in, i); });
    split(run_fftw(joined), d_size, out);
}

void split(const cfloat* in, size_t count, planes out)
{
    generate(out, count, [=](size_t i) { return load(in, i); });
}

} // namespace gr::friqir
