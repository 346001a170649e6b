// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/ofdm.h>

#include <variant>

namespace gr::friqir {

// Against the strongest subcarrier's mean power. A sent grid that was demodulated from a recording
// has rounding noise in its empty cells, and dividing by that would flood the map.
constexpr float empty_subcarrier = 1e-3f, empty_cell = 1e-5f;

//! The mean power of each column of a grid.
void column_power(const cfloat* grid, size_t symbols, size_t width, float* mean);

/*!
 * Range-Doppler maps: divide by what was sent, window, and transform along both axes.
 *
 * A map is [velocity cells][kept cells], with zero velocity in the middle row and receding objects
 * after it. More cells than symbols or subcarriers means zero padding. The number of threads
 * changes no bit of a map.
 *
 * A complex map has an echo's gain in its cell, with the phase that the echo has on subcarrier 0 in
 * the first symbol. A real map has the squared magnitude of that.
 */
class range_doppler
{
public:
    struct settings {
        size_t symbols, velocity_cells, range_cells;
        size_t kept_cells; //!< the nearest of the range cells
        double delay;      //!< in samples; it is moved to range zero
        bool remove_ridges;
        size_t threads;

        //! The range cells that go through the Doppler transform. A ridge is the median of all.
        size_t worked_cells() const { return remove_ridges ? range_cells : kept_cells; }
    };

    //! The window of a given length. It is asked again only when the occupied band's width changes,
    //! but may be asked on any thread.
    using window = std::function<std::vector<float>(size_t)>;

    using map_pointer = std::variant<float*, cfloat*>;

    struct job {
        const cfloat *received, *sent;
        bool is_grid; //!< or else `received` holds samples
        map_pointer map;
        const char* fault = ""; //!< why the map is of no use, or empty
    };

    range_doppler(const ofdm& modem, const settings& chosen);
    ~range_doppler();

    const ofdm& modem() const { return d_modem; }
    const settings& chosen() const { return d_chosen; }

    /*!
     * While there is a job for each thread, each takes whole ones, so that no data passes between
     * their caches. They share the work on the rest.
     */
    void build(std::vector<job>& jobs, const window& taper);

private:
    struct state;

    ofdm d_modem;
    settings d_chosen;
    std::unique_ptr<state> d_state;
};

} // namespace gr::friqir
