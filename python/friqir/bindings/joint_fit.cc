// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/equalizer/joint_fit.h>
#include <gnuradio/friqir/equalizer/phase_track.h>

// These calls take microseconds, so they keep the GIL.

namespace gr::friqir::bindings {
namespace {

using statistics = column_statistics;

template <typename T>
array<T> array_of_row(const std::vector<T>& row)
{
    array<T> result = allocate<T>({ row.size() });
    std::copy(row.begin(), row.end(), result.mutable_data());
    return result;
}

size_t some(size_t size)
{
    if (size > 1 << 24)
        throw py::value_error("a size is over 2^24");
    if (size == 0)
        throw py::value_error("the size must be positive");
    return size;
}

const statistics& as_wide_as(const statistics& sums, size_t width)
{
    if (sums.size() != width)
        throw py::value_error("the sums have another number of subcarriers");
    return sums;
}

template <typename T>
auto of_each_column(T statistics::column::* field)
{
    return [field](const statistics& sums) {
        std::vector<T> row(sums.size());
        for (size_t c = 0; c < sums.size(); c++)
            row[c] = sums[c].*field;
        return array_of_row(row);
    };
}

py::tuple least_squares_responses(const statistics& sums, const array<cdouble>& image)
{
    cdoubles first = row_of(image, "image", sums.size()), second(sums.size());
    for (size_t c = 0; c < sums.size(); c++)
        std::tie(first[c], second[c]) = sums[c].responses(first[c]);
    return py::make_tuple(array_of_row(first), array_of_row(second));
}

array<cfloat> fitted_responses(const channel_fit& fit,
                               const statistics& sums,
                               const array<cdouble>& image,
                               const array<double>& noise)
{
    const size_t width = fit.size();
    array<cfloat> result = allocate<cfloat>({ 2, width });
    fit.responses(as_wide_as(sums, width),
                  row_of(image, "image", width),
                  row_of(noise, "noise", width),
                  result.mutable_data());
    return result;
}

array<cfloat>
follow_phase(const phase_track& track, const array<cdouble>& matches, double variance, bool steady)
{
    cdoubles row = row_of(matches, "matches", track.size());
    return computed<cfloat>({ track.size() }, [&](cfloat* out) {
        track.follow(std::move(row), variance, steady, out);
    });
}

void bind_smoothing(py::module_& module)
{
    module.def("moving_sum", [](const array<double>& row, size_t reach) {
        return array_of_row(moving_sum(row_of(row, "values", size_of(row)), reach));
    });
    module.def("signal_in", [](const array<double>& row) {
        return array_of_row(signal_in(row_of(row, "powers", size_of(row))));
    });
    py::class_<phase_track>(module, "PhaseTrack")
        .def(py::init([](size_t symbols) { return phase_track(some(symbols)); }))
        .def("strongest_rate",
             [](const phase_track& self, const array<cdouble>& matches) {
                 return self.strongest_rate(row_of(matches, "matches", self.size()));
             })
        .def("follow", &follow_phase);
}

} // namespace

void bind_joint_fit(py::module_& module)
{
    bind_smoothing(module);
    module.def("tap_reach", &tap_reach);
    module.def("tap_spread", &tap_spread);

    py::class_<statistics>(module, "ColumnSums")
        .def("__add__",
             [](const statistics& self, const statistics& other) {
                 return self + as_wide_as(other, self.size());
             })
        .def_property_readonly("vu", of_each_column(&statistics::column::vu))
        .def_property_readonly("per_uu", of_each_column(&statistics::column::per_uu))
        .def_property_readonly("news", of_each_column(&statistics::column::news))
        .def_property_readonly("shows_noise", &statistics::shows_noise)
        .def("responses", &least_squares_responses)
        .def("noise", [](const statistics& self, const array<cdouble>& image) {
            return array_of_row(self.noise(row_of(image, "image", self.size())));
        });

    py::class_<image_fit>(module, "ImageFit")
        .def(py::init([](size_t subcarriers, double frequency) {
            return image_fit(some(subcarriers), frequency);
        }))
        .def_property_readonly("taps",
                               [](const image_fit& self) { return array_of_row(self.taps()); })
        .def_property_readonly("response",
                               [](const image_fit& self) { return array_of_row(self.response()); })
        .def("refine", [](image_fit& self, const statistics& sums) {
            self.refine(as_wide_as(sums, self.response().size()));
        });

    py::class_<channel_fit>(module, "ChannelFit")
        .def(py::init([](const array<double>& taper, bool v_tells) {
            return channel_fit(row_of(taper, "taper", some(size_of(taper))), v_tells);
        }))
        .def("responses", &fitted_responses)
        .def("smoothed",
             [](const channel_fit& self,
                const array<cdouble>& response,
                const array<double>& variance) {
                 return array_of_row(self.smoothed(row_of(response, "response", self.size()),
                                                   row_of(variance, "variance", self.size())));
             });
}

} // namespace gr::friqir::bindings
