// SPDX-License-Identifier: GPL-3.0-or-later
#include "records.h"
#include <gnuradio/friqir/radar/cfar.h>
#include <gnuradio/friqir/radar/echo_cleaning.h>
#include <gnuradio/friqir/radar/range_doppler.h>

namespace gr::friqir::bindings {
namespace {

using builder = guarded<range_doppler>;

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
        return { y, s, is_grid, cells_of<cfloat>(out, chosen) };
    return { y, s, is_grid, cells_of<float>(out, chosen) };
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
        return check_size(taper(size).cast<std::vector<float>>(), "the window", size);
    };
    radar.locked([&] { radar.build(jobs, window); });
    py::list faults;
    for (const auto& job : jobs)
        faults.append(job.fault);
    return faults;
}

//! A `radar.point_response.PointResponse`.
point_response response_from(const py::object& axis)
{
    const auto table = [&](const char* name) { return axis.attr(name).cast<std::vector<float>>(); };
    return { axis.attr("cells").cast<size_t>(),
             axis.attr("kept").cast<size_t>(),
             axis.attr("lobe").cast<size_t>(),
             axis.attr("stride").cast<size_t>(),
             axis.attr("envelope_step").cast<double>(),
             table("envelope"),
             table("gain"),
             table("skew"),
             axis.attr("counterweight").cast<double>(),
             table("edge_gain"),
             table("edge_ratio"),
             axis.attr("edge_start").cast<double>() };
}

//! From a place along an axis to a value in its unit. A `radar.cfar.Scale`.
struct scale {
    scale(const py::object& axis, const py::object& units)
        : cells(axis.attr("cells").cast<double>()),
          spread(axis.attr("spread").cast<double>()),
          step(units.attr("step").cast<double>()),
          zero(units.attr("zero").cast<double>()),
          lowest(units.attr("lowest").cast<double>())
    {
    }

    py::float_ value(double place) const
    {
        return (place - cells * std::floor((place - lowest) / cells) - zero) * step;
    }
    py::float_ error(double snr) const { return step * spread / std::sqrt(snr); }

    double cells, spread, step, zero, lowest;
};

struct detector {
    guarded<cfar> kernel;
    scale down, along;
    record_maker record;
};

detector* make_detector(const py::object& rows,
                        const py::object& columns,
                        array<uint32_t> references,
                        const py::object& threshold,
                        double rounding,
                        const py::object& row_scale,
                        const py::object& column_scale,
                        const py::type& record)
{
    const cfar::settings chosen{ flattened(references),
                                 threshold.attr("rank").cast<size_t>(),
                                 threshold.attr("to_mean").cast<double>(),
                                 threshold.attr("factor").cast<double>(),
                                 threshold.attr("dip").cast<double>(),
                                 rounding };
    return new detector{ { response_from(rows), response_from(columns), chosen },
                         { rows, row_scale },
                         { columns, column_scale },
                         record_maker(record) };
}

py::list detect(detector& self, const array<float>& power)
{
    const float* map = values(power, "power", { self.kernel.rows(), self.kernel.columns() });
    const auto peaks = self.kernel.locked([&] { return self.kernel.detect(map); });
    py::list found;
    for (const cfar::peak& peak : peaks) {
        const double snr = peak.power / peak.noise;
        found.append(self.record(self.along.value(peak.column),
                                 self.down.value(peak.row),
                                 py::float_(10 * std::log10(peak.power)),
                                 py::float_(10 * std::log10(snr)),
                                 self.along.error(snr),
                                 self.down.error(snr)));
    }
    return found;
}

grid_pair pair_of(const array<cfloat>& received, const array<cfloat>& sent)
{
    const shape grid{ extent(received, 0), extent(received, 1) };
    return { values(received, "received", grid), values(sent, "sent", grid), grid[0], grid[1] };
}

//! For a kernel that makes a grid from the two, with some factors for each column.
template <auto Kernel, typename... Factors>
array<cfloat> cleaned(array<cfloat> received, array<cfloat> sent, array<Factors>... factors)
{
    const grid_pair grids = pair_of(received, sent);
    const std::tuple rows{ values(factors, "a row of factors", { grids.width })... };
    return computed<cfloat>({ grids.symbols, grids.width }, [&](cfloat* out) {
        std::apply([&](auto... each) { Kernel(grids, each..., out); }, rows);
    });
}

auto moments(array<cfloat> received, array<cfloat> sent, array<float> weights, float empty_below)
{
    const grid_pair grids = pair_of(received, sent);
    const float* w = values(weights, "weights", { grids.symbols });
    return computed<cdouble>({ moment_count, grids.width },
                             [&](cdouble* out) { static_moments(grids, w, empty_below, out); });
}

array<float> mean_power(array<cfloat> grid)
{
    const size_t symbols = extent(grid, 0), width = extent(grid, 1);
    const cfloat* in = values(grid, "grid", { symbols, width });
    return computed<float>({ width }, [&](float* out) { column_power(in, symbols, width, out); });
}

//! Takes the members of range_doppler::settings, in their order.
template <typename... Settings>
builder* make_builder(const ofdm& modem, Settings... chosen)
{
    return new builder(modem, { chosen... });
}

} // namespace

void bind_radar(py::module_& module)
{
    py::class_<builder>(module, "RangeDoppler")
        .def(py::init(&make_builder<size_t, size_t, size_t, size_t, double, bool, size_t>))
        .def("build", &build);
    py::class_<detector>(module, "Cfar").def(py::init(&make_detector)).def("detect", &detect);

    module.def("column_power", &mean_power);
    module.def("undo_imbalance", &cleaned<undo_imbalance, cfloat, cfloat, cfloat>);
    module.def("subtract_static", &cleaned<subtract_static, cfloat, cfloat>);
    module.def("static_moments", &moments);
    module.attr("EMPTY_SUBCARRIER") = empty_subcarrier;
    module.attr("EMPTY_CELL") = empty_cell;
}

} // namespace gr::friqir::bindings
