// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "row_decider.h"
#include "row_mender.h"

namespace gr::friqir {

/*!
 * Decides a burst's rows in their order, each at a complex gain and a noise level of its own.
 *
 * Both start from the row's known cells, so no wrong decision outlasts its row. Where those agree
 * with the rows before, they are averaged with them.
 */
class row_follower
{
public:
    row_follower(const burst_layout& layout, int order);

    //! Its arrays must last. Its noise gives the shape over the band, and a first level.
    void set_channel(const channel_model& channel);

    //! False if the row holds nothing of use. `early` is that of row_mender.
    bool follow(const cfloat* row, size_t symbol, double early);

    //! The data symbols of the row that was just followed.
    void write(size_t symbol, cfloat* data, float* variance);

    //! Whether its decisions are as good as certain.
    bool is_safe() const { return d_mean_variance < d_least_variance; }

    //! Its noise, once its gain is taken off, over the channel's.
    double level() const { return d_level; }
    double snr() const { return d_signal / (d_noise_power * d_level); }

    row_decider decider;
    aligned_vector<cfloat> cells; //!< mended, and without their gain
    aligned_vector<float> noise;  //!< of those

private:
    row_gain fit_known(const cfloat* row, size_t symbol);
    double noise_for(double error);
    cdouble gain_for(const row_gain& seen, double level) const;
    void keep_gain(cdouble gain);

    void set_level(double level);
    double decide(const cfloat* row, size_t symbol);
    bool mend(const cfloat* row, size_t symbol, double early, double excess);
    void settle_noise(size_t symbol);
    cdouble take_off_gain();

    const burst_layout& d_layout;
    const size_t d_width;
    //! No cell is trusted more. A faded one's soft bits would round to zero beside it.
    const float d_least_variance;
    channel_model d_channel{};
    pilot_row d_pilots;
    row_mender d_mender;
    aligned_vector<cfloat> d_trial, d_picked;
    std::vector<float> d_precision;
    double d_signal = 0, d_noise_power = 0; //!< of the channel, in a sample
    double d_usual = 1, d_level = 0, d_set_level = 0, d_mean_variance = 1;
    cdouble d_gain = 1, d_rotation = 0;
    bool d_mending_pays = false;
};

} // namespace gr::friqir
