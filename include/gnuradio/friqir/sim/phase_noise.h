// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! A synthesiser's phase noise, with the spectrum S(f) = S0 (fc / f + 1 / (1 + (f / fl)^2)).
//!
//! fc is the flicker corner and fl the loop bandwidth. The first term runs from about 1 Hz to
//! 30 kHz. The second runs to half the sample rate, and what would lie beyond is folded back.
//! The phase is a function of time alone, so any stretch of it can be had in any order.
class phase_noise
{
public:
    phase_noise(
        double rms_deg, double flicker_corner, double loop_bandwidth, double rate, uint64_t key);

    //! Multiplies each channel by the same exp(j phase), for an RMS of up to 10 degrees.
    void apply(int64_t start, cfloat* const* channels, size_t channel_count, int64_t count) const;

private:
    static constexpr int octaves = 16; // of flicker noise

    std::unique_ptr<float[]> loop_noise(int64_t start, int64_t count) const;
    void add_flicker(int64_t start, float* phase, int64_t count) const;
    float flicker_at(int64_t knot) const;

    uint64_t d_key;
    double d_pole;     //!< of the loop's low-pass filter
    int64_t d_memory;  //!< samples after which that has died away; a power of four
    int d_knot_bits;   //!< flicker noise is interpolated between knots 2^this samples apart
    float d_white_rms; //!< before the filter
    double d_octave_rms;
    std::array<uint32_t, octaves> d_octave_keys;
};

} // namespace gr::friqir
