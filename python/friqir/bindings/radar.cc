// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/radar/range_doppler.h>

namespace gr::friqir::bindings {
namespace {

using builder = guarded<range_doppler>;

builder* make_builder(const ofdm& modem,
                      size_t symbols,
                      size_t velocity_cells,
                      size_t range_cells,
                      size_t kept_cells,
                      double delay,
                      bool remove_ridges,
                      size_t threads)
{
    return new builder(
        modem, { symbols, velocity_cells, range_cells, kept_cells, delay, remove_ridges, threads });
}

const char* fault_of(range_doppler::verdict verdict)
{
    switch (verdict) {
    case range_doppler::verdict::bad_sent:
        return "the sent burst is silent, or holds NaN or infinity";
    case range_doppler::verdict::not_finite:
        return "the received burst holds NaN or infinity";
    case range_doppler::verdict::silent:
        return "the received burst is silent";
    case range_doppler::verdict::gap:
        return "the received burst has a gap";
    case range_doppler::verdict::good:
        break;
    }
    return "";
}

template <typename T>
array<T> exactly(py::handle item)
{
    if (!array<T>::check_(item))
        throw py::type_error(
            "each array must be contiguous: complex64 in, and that or float32 out");
    return py::reinterpret_borrow<array<T>>(item);
}

template <typename Cell>
Cell* cells_of(py::handle out, const range_doppler::settings& chosen)
{
    array<Cell> map = exactly<Cell>(out);
    values(map, "out", { chosen.velocity_cells, chosen.kept_cells });
    return map.mutable_data();
}

//! `received` is a grid if it has two axes, and samples if it has one.
range_doppler::job job_of(const range_doppler& radar,
                          const array<cfloat>& received,
                          const array<cfloat>& sent,
                          py::handle out)
{
    const auto& chosen = radar.chosen();
    const shape grid{ chosen.symbols, radar.modem().subcarriers() };
    const shape burst{ chosen.symbols * radar.modem().symbol_len() };
    const bool is_grid = received.ndim() == 2;
    const cfloat* y = values(received, "received", is_grid ? grid : burst);
    const cfloat* s = values(sent, "sent", grid);
    if (array<cfloat>::check_(out))
        return { y, s, is_grid, cells_of<cfloat>(out, chosen), {} };
    return { y, s, is_grid, cells_of<float>(out, chosen), {} };
}

//! Takes received, sent and out for each map, and returns what spoiled each.
py::list build(builder& radar, const py::function& taper, const py::args& given)
{
    if (given.size() % 3 != 0)
        throw py::type_error("each map takes three arrays");
    std::vector<range_doppler::job> jobs;
    for (size_t i = 0; i < given.size(); i += 3)
        jobs.push_back(
            job_of(radar, exactly<cfloat>(given[i]), exactly<cfloat>(given[i + 1]), given[i + 2]));
    const range_doppler::window window = [&](size_t size) {
        const py::gil_scoped_acquire held;
        const auto weights = taper(size).cast<array<float>>();
        values(weights, "the window", { size });
        return to_vector(weights);
    };
    without_gil([&] {
        const std::lock_guard lock(radar.turn);
        radar.build(jobs, window);
    });
    py::list faults;
    for (const auto& job : jobs)
        faults.append(fault_of(job.outcome));
    return faults;
}

array<float> mean_power(const array<cfloat>& grid)
{
    const size_t symbols = extent(grid, 0), width = extent(grid, 1);
    const cfloat* in = values(grid, "grid", { symbols, width });
    return computed<float>({ width }, [&](float* out) { column_power(in, symbols, width, out); });
}

} // namespace

void bind_radar(py::module_& module)
{
    py::class_<builder>(module, "RangeDoppler")
        .def(py::init(&make_builder),
             py::arg("modem"),
             py::arg("symbols"),
             py::arg("velocity_cells"),
             py::arg("range_cells"),
             py::arg("kept_cells"),
             py::arg("delay"),
             py::arg("remove_ridges"),
             py::arg("threads"))
        .def("build", &build);

    module.def("column_power", &mean_power, exact("grid"));
}

} // namespace gr::friqir::bindings
