// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/fft.h>

#include <fftw3.h>

#include <climits>
#include <mutex>
#include <stdexcept>

namespace gr::friqir {
namespace {

fftwf_complex* as_fftw(const cfloat* array)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(array));
}

} // namespace

fft::fft(size_t size, direction sign)
{
    if (size == 0 || size > INT_MAX)
        throw std::invalid_argument("an FFT needs from 1 to 2^31 - 1 points");

    // GNU Radio's FFT blocks share FFTW's one planner, under a lock of their own.
    static std::once_flag once;
    std::call_once(once, fftwf_make_planner_thread_safe);

    // A measured plan would differ from run to run, and the last bit of every result with it.
    aligned_vector<cfloat> in(size), out(size);
    d_plan.reset(fftwf_plan_dft_1d(static_cast<int>(size),
                                   as_fftw(in.data()),
                                   as_fftw(out.data()),
                                   sign == direction::forward ? FFTW_FORWARD : FFTW_BACKWARD,
                                   FFTW_ESTIMATE | FFTW_PRESERVE_INPUT),
                 fftwf_destroy_plan);
    if (!d_plan)
        throw std::runtime_error("FFTW could not plan a transform");
}

void fft::operator()(const cfloat* in, cfloat* out) const
{
    fftwf_execute_dft(d_plan.get(), as_fftw(in), as_fftw(out));
}

} // namespace gr::friqir
