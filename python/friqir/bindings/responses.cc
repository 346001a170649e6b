// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/radar/responses.h>

namespace gr::friqir::bindings {
namespace {

//! `received` is a grid if it has two axes, and samples if it has one.
heard_burst heard_burst_of(const ofdm& modem,
                           const array<cfloat>& received,
                           const array<cfloat>& sent,
                           float empty_below)
{
    const size_t symbols = extent(sent, 0);
    const shape grid{ symbols, modem.subcarriers() }, samples{ symbols * modem.symbol_len() };
    const bool is_grid = received.ndim() == 2;
    const cfloat* s = values(sent, "sent", grid);
    const cfloat* y = values(received, "received", is_grid ? grid : samples);
    return { modem, y, s, is_grid, symbols, empty_below };
}

void write_frequency_responses(const ofdm& modem,
                               array<cfloat> received,
                               array<cfloat> sent,
                               float empty_below,
                               array<cfloat> factors,
                               array<cfloat> out)
{
    const heard_burst burst = heard_burst_of(modem, received, sent, empty_below);
    const cfloat* f = values(factors, "factors", { modem.subcarriers() });
    values(out, "out", { burst.symbols, modem.subcarriers() });
    without_gil([&, cells = out.mutable_data()] { frequency_responses(burst, f, cells); });
}

void write_range_profiles(const ofdm& modem,
                          array<cfloat> received,
                          array<cfloat> sent,
                          float empty_below,
                          array<cfloat> factors,
                          size_t all,
                          size_t first,
                          bool remove_ridges,
                          array<cfloat> out)
{
    const heard_burst burst = heard_burst_of(modem, received, sent, empty_below);
    const cfloat* f = values(factors, "factors", { modem.subcarriers() });
    const range_span cells{ all, first, extent(out, 1) };
    values(out, "out", { burst.symbols, cells.count });
    if (all < modem.subcarriers() || all % 2 != 0 || first > all || cells.count > all - first)
        throw py::value_error("the cells must lie in an even number, no less than the subcarriers");
    without_gil(
        [&, to = out.mutable_data()] { range_profiles(burst, f, cells, remove_ridges, to); });
}

array<cfloat> fitted_static_response(const ofdm& modem,
                                     array<cfloat> received,
                                     array<cfloat> sent,
                                     array<float> weights)
{
    const heard_burst burst = heard_burst_of(modem, received, sent, 0);
    const float* w = values(weights, "weights", { burst.symbols });
    return computed<cfloat>({ modem.subcarriers() },
                            [&](cfloat* out) { static_response(burst, w, out); });
}

} // namespace

void bind_responses(py::module_& module)
{
    module.def("frequency_responses", &write_frequency_responses);
    module.def("range_profiles", &write_range_profiles);
    module.def("static_response", &fitted_static_response);
}

} // namespace gr::friqir::bindings
