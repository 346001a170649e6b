// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "signals.h"
#include "tuning.h"

namespace friqir::radio {

/// A transmitter, as one receiver sees it.
struct Source {
    double gain_db; ///< of the direct path
    double delay;   ///< of the direct path at tick 0, in samples
    double freq, bandwidth;
    /// The shares by which its oscillator and its sample clock are slower than the receiver's.
    double carrier_error, clock_error;
    gr::friqir::plane_vector position = 0;
};

/// The paths from a transmitter to the receivers: the direct one, echoes, and the analogue filters.
class Air
{
public:
    Air(const Settings& settings, const Tuning& tuning, const Source& source);

    /// Whether any of the transmitter's band lies in the receiver's.
    bool in_band() const { return _cutoff > 0; }

    /// Adds what each receiver hears of the signal.
    void add(Signal& signal, Ticks start, const Antennas& heard, Ticks count) const;

    /// A sample is heard from `shortest` to `longest` samples later, if there is no clock error.
    Ticks shortest() const { return _shortest; }
    Ticks longest() const { return _longest; }

private:
    /// The direct path, or one of `echoes`.
    struct Path {
        double range; ///< at time 0, in samples of delay
        double drift; ///< samples of delay a sample
        double gain;
        double sine; ///< of its angle
    };
    /// A path during one step. Lengths are in samples of delay, beyond the direct path's.
    struct Step {
        double range, drift;
        double travelled; ///< over which the carrier's phase has turned
        std::complex<double> gain;
        double sine;
    };

    Step step_of(const Path& path, Ticks time) const;
    Step step_of(const gr::friqir::scene_object& object, size_t part, Ticks time) const;
    void add_step(
        const Step& step, Signal& signal, Ticks start, const Antennas& heard, Ticks count) const;

    double _delay, _clock_error;
    double _cutoff;           ///< the width of the band that is heard, over the sample rate
    double _centre;           ///< of that band as it is sent, in radians a sample
    double _carrier, _offset; ///< in radians a sample
    double _rate, _per_metre; ///< samples a second, and samples of delay a metre of range
    double _wavelength;
    double _spacing;               ///< of the receivers, in radians of the carrier
    double _farthest;              ///< in samples of delay
    std::optional<double> _travel; ///< in samples of delay
    Ticks _step;                   ///< samples for which a path keeps its delay; a power of two
    Ticks _shortest, _longest;
    std::vector<Path> _paths;
    const std::vector<gr::friqir::scene_object>* _scene;
    gr::friqir::plane_vector _transmitter;
    std::vector<Sample> _centring; ///< phasors that bring `_centre` to 0, unless it is there
};

} // namespace friqir::radio
