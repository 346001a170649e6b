// SPDX-License-Identifier: GPL-3.0-or-later
#include "records.h"
#include <gnuradio/friqir/radar/cfar.h>

#include <cmath>

namespace gr::friqir::bindings {
namespace {

//! A `radar.point_response.PointResponse`.
point_response response_from(const py::object& axis)
{
    const auto table = [&](const char* name) {
        return to_vector(axis.attr(name).cast<array<float>>());
    };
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
                        const array<uint32_t>& references,
                        const py::object& threshold,
                        double rounding,
                        const py::object& row_scale,
                        const py::object& column_scale,
                        const py::type& record)
{
    const cfar::settings chosen{ to_vector(references),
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

py::object detect(detector& self, const array<float>& power)
{
    const float* map = values(power, "power", { self.kernel.rows(), self.kernel.columns() });
    std::vector<cfar::peak> peaks;
    const bool finite = without_gil([&] {
        const std::lock_guard lock(self.kernel.turn);
        return self.kernel.detect(map, peaks);
    });
    if (!finite)
        return py::none();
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

} // namespace

void bind_detection(py::module_& module)
{
    py::class_<detector>(module, "Cfar")
        .def(py::init(&make_detector),
             py::arg("rows"),
             py::arg("columns"),
             exact("references"),
             py::arg("threshold"),
             py::arg("rounding"),
             py::arg("row_scale"),
             py::arg("column_scale"),
             py::arg("record"))
        .def("detect", &detect, exact("power"));
}

} // namespace gr::friqir::bindings
