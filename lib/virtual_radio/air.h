// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"

#include <complex>
#include <deque>
#include <fstream>

namespace friqir::radio {

using Sample = std::complex<float>;

/// All that lies between the converters: imbalance, cross-talk, echoes, noise and clipping.
class Air
{
public:
    explicit Air(const Settings& settings);

    /// `offset` is the transmitter's frequency less the receiver's.
    void tune(double rate, double carrier, double offset);

    /// Queues samples. They must not start before the end of those already queued.
    void transmit(Ticks start, const Sample* samples, Ticks count);
    void receive(Ticks start, Sample* samples, Ticks count);

    /// Frees what can no longer be heard from this time on.
    void forget_before(Ticks time);

    /// How many samples are queued for this time or later.
    Ticks queued_from(Ticks time) const;

    /// Reception before this time depends on nothing sent from `sent_until` on.
    Ticks settled_until(Ticks sent_until) const { return sent_until + _shortest; }

private:
    struct Chunk {
        Ticks start;
        std::vector<Sample> samples;
        Ticks end() const { return start + Ticks(samples.size()); }
    };
    struct Path {
        double delay, gain;
        double turn;  ///< radians a sample
        double drift; ///< samples of delay a sample
    };

    void add_echo(const Path& path, Ticks start, Sample* samples, Ticks count);
    bool gather(Ticks start, Ticks count);
    void play(Ticks start, Ticks count);

    const Settings& _settings;
    std::deque<Chunk> _chunks;
    std::vector<Path> _paths;
    double _travel = 0; ///< in samples of delay
    Ticks _shortest = 0, _longest = 0;
    std::vector<Sample> _noise, _sent, _echo;
    std::ifstream _file;
    Ticks _file_length = 0;
};

} // namespace friqir::radio
