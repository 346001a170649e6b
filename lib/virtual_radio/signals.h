// SPDX-License-Identifier: GPL-3.0-or-later
// What is on the air: the radio's own samples, and a file's.
#pragma once

#include "common.h"

#include "simd/dispatch.h"

#include <algorithm>
#include <deque>
#include <fstream>
#include <memory>
#include <stdexcept>

namespace friqir::radio {

inline void add_scaled(const Sample* samples, Sample gain, Sample* sums, Ticks count)
{
    using namespace gr::friqir;
    vectorised([=] {
        for (Ticks i = 0; i < count; i++)
            store(sums, i, load(sums, i) + mul(load(samples, i), gain));
    });
}

class Signal
{
public:
    virtual ~Signal() = default;

    /// Writes the samples from `start` on, or returns false if they are all silent. Those of a
    /// second transmitter are in them times `steering`.
    virtual bool get(Ticks start, Sample* samples, Ticks count, Sample steering) = 0;
};

/// Transmitted samples, in the order of their times. Copies share the samples.
class Transmission : public Signal
{
public:
    struct Chunk {
        Ticks start;
        std::vector<Sample> samples;  ///< the sum of the transmitters
        std::vector<Sample> second{}; ///< the second one's part of that, or nothing
        Ticks end() const { return start + Ticks(samples.size()); }
    };

    /// It must not start before the end of the last.
    void append(Chunk chunk) { _chunks.push_back(std::make_shared<const Chunk>(std::move(chunk))); }

    bool empty() const { return _chunks.empty(); }

    void forget_before(Ticks time)
    {
        while (!_chunks.empty() && _chunks.front()->end() < time)
            _chunks.pop_front();
    }

    /// A copy that has all of the samples before this time.
    Transmission until(Ticks time) const
    {
        Transmission part;
        for (auto chunk = _chunks.begin(); chunk != _chunks.end() && (*chunk)->start < time;
             ++chunk)
            part._chunks.push_back(*chunk);
        return part;
    }

    /// How many samples there are for this time or later.
    Ticks count_from(Ticks time) const
    {
        Ticks count = 0;
        for (auto at = _chunks.rbegin(); at != _chunks.rend() && (*at)->end() > time; ++at)
            count += (*at)->end() - std::max(time, (*at)->start);
        return count;
    }

    /// Sets those samples to zero at whose times something is sent.
    void blank(Ticks start, Sample* samples, Ticks count) const
    {
        for (const auto& chunk : _chunks) {
            const auto place = [&](Ticks time) {
                return std::clamp<Ticks>(time - start, 0, count);
            };
            std::fill(samples + place(chunk->start), samples + place(chunk->end()), Sample());
        }
    }

    bool get(Ticks start, Sample* samples, Ticks count, Sample steering) override
    {
        Ticks done = 0;
        for (const auto& chunk : _chunks) {
            const Ticks first = std::max(start, chunk->start);
            const Ticks end = std::min(start + count, chunk->end());
            if (first >= end)
                continue;
            std::fill(samples + done, samples + (first - start), Sample());
            std::copy_n(
                &chunk->samples[first - chunk->start], end - first, samples + (first - start));
            if (steering != 1.f && !chunk->second.empty())
                add_scaled(&chunk->second[first - chunk->start],
                           steering - 1.f,
                           samples + (first - start),
                           end - first);
            done = end - start;
        }
        if (done)
            std::fill(samples + done, samples + count, Sample());
        return done;
    }

private:
    std::deque<std::shared_ptr<const Chunk>> _chunks;
};

/// A file of complex floats, over and over from time 0. With no name, it is silence.
class Playback : public Signal
{
public:
    explicit Playback(const std::string& name)
    {
        if (name.empty())
            return;
        _file.open(name, std::ios::binary);
        if (_file.peek() != std::ifstream::traits_type::eof())
            _length = Ticks(_file.seekg(0, std::ios::end).tellg()) / size;
        if (_length <= 0)
            throw std::invalid_argument("the virtual radio can read no samples from " + name);
    }

    bool get(Ticks start, Sample* samples, Ticks count, Sample) override
    {
        if (_length == 0)
            return false;
        Ticks done = std::clamp<Ticks>(-start, 0, count);
        std::fill_n(samples, done, Sample());
        while (done < count) {
            const Ticks at = (start + done) % _length, part = std::min(count - done, _length - at);
            _file.seekg(at * size).read(reinterpret_cast<char*>(samples + done), part * size);
            done += part;
        }
        return true;
    }

private:
    static constexpr Ticks size = sizeof(Sample);

    std::ifstream _file;
    Ticks _length = 0;
};

} // namespace friqir::radio
