// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "tuning.h"

#include <gnuradio/friqir/sim/phase_noise.h>
#include <gnuradio/friqir/sim/stream_filters.h>

namespace friqir::radio {

/// One direction's analogue parts and converter, as they are tuned.
class FrontEnd
{
protected:
    FrontEnd(const Settings& settings, const Tuning& tuning, int way);

    /// The channel's gain, and the phase that its oscillator took when it was tuned.
    Sample gain(size_t channel) const;

    /// Of alpha x + beta conj(x).
    std::pair<Sample, Sample> imbalance(size_t channel) const;
    Sample dc(size_t channel) const;

    const int _way;
    const std::optional<Mismatch> _mismatch;
    const Model& _model;
    const Model::Way& _figures;
    const Tuning::Way _tuning;
    const std::uint64_t _key;
    const gr::friqir::phase_noise _phase_noise;

private:
    /// Each channel has its own draw of each random thing.
    std::uint64_t key_of(size_t channel, int sequence) const;
    Sample random_phasor(double db, std::uint64_t key) const;
};

/// DAC, IQ imbalance, carrier leakage, amplifier and phase noise.
class Transmitter : FrontEnd
{
public:
    Transmitter(const Settings& settings, const Tuning& tuning) : FrontEnd(settings, tuning, tx) {}

    void process(size_t channel, Ticks start, Sample* samples, Ticks count) const;
};

/// Phase noise, thermal noise, IQ imbalance, DC and ADC.
class Receiver : FrontEnd
{
public:
    Receiver(const Settings& settings, const Tuning& tuning);

    /// The oscillator's phase noise, which all channels share.
    void mix(Ticks start, const Antennas& heard, Ticks count) const
    {
        _phase_noise.apply(start, heard.samples.data(), heard.count, count);
    }

    /// The filters on I and Q, if it has any, with the memory that one channel's stream needs.
    using BranchFilters = std::optional<gr::friqir::imbalance_filter>;
    static BranchFilters branch_filters(const Settings& settings);

    /// Takes up to `most_samples`.
    void process(
        size_t channel, BranchFilters& filters, Ticks start, Sample* samples, Ticks count) const;

    static constexpr Ticks most_samples = 4096;

private:
    template <int per_hash>
    void draw_noise(std::uint64_t start, float* parts, Ticks count) const;

    std::vector<Sample> _noise; ///< Gaussian, of power 1
    std::array<float, most_channels> _noise_rms;
};

} // namespace friqir::radio
