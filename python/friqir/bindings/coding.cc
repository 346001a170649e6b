// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/convolutional.h>
#include <gnuradio/friqir/peak_selector.h>
#include <gnuradio/friqir/qam.h>

namespace gr::friqir::bindings {
namespace {

array<uint8_t> encode(const convolutional_code& code, const array<uint8_t>& bits)
{
    const size_t count = size_of(bits);
    const uint8_t* in = values(bits, "bits", { count });
    return computed<uint8_t>({ code.coded_length(count) },
                             [&](uint8_t* out) { code.encode(in, count, out); });
}

array<uint8_t>
decode(const convolutional_code& code, const array<float>& llrs, uint32_t count, bool terminated)
{
    const float* in = values(llrs, "llrs", { code.coded_length(count) });
    return computed<uint8_t>({ count },
                             [&](uint8_t* out) { code.decode(in, count, terminated, out); });
}

array<cfloat> map(const array<uint8_t>& bits, uint8_t order)
{
    const size_t symbols = size_of(bits) / std::max<size_t>(order, 1);
    const uint8_t* in = values(bits, "bits", { symbols * order });
    return computed<cfloat>({ symbols }, [&](cfloat* out) { qam_map(in, symbols, order, out); });
}

array<float> demap(const array<cfloat>& estimates, const array<float>& variance, uint8_t order)
{
    const size_t symbols = size_of(estimates);
    const cfloat* x = values(estimates, "estimates", { symbols });
    const float* v = values(variance, "variance", { symbols });
    return computed<float>({ symbols * order },
                           [&](float* out) { qam_demap(x, v, symbols, order, out); });
}

double error_power(const array<cfloat>& estimates, const array<float>& variance, uint8_t order)
{
    const size_t symbols = size_of(estimates);
    const cfloat* x = values(estimates, "estimates", { symbols });
    const float* v = values(variance, "variance", { symbols });
    return without_gil([&] { return qam_error_power(x, v, symbols, order); });
}

peak_selector make_selector(const burst_layout& layout,
                            const array<float>& patterns,
                            const array<uint32_t>& kept,
                            const array<uint32_t>& axes,
                            const array<uint32_t>& coded_bits,
                            const array<float>& levels)
{
    const size_t count = size_of(axes);
    const uint32_t* axis = values(axes, "axes", { count });
    const uint32_t* coded_bit = values(coded_bits, "coded_bits", { count });
    const float* level = values(levels, "levels", { count });
    std::vector<peak_selector::slot> slots(count);
    for (size_t i = 0; i < count; i++)
        slots[i] = { axis[i], coded_bit[i], level[i] };
    return { layout, extent(patterns, 0), to_vector(patterns), to_vector(kept), std::move(slots) };
}

void select_signs(const peak_selector& selector, array<cfloat>& data)
{
    values(data, "data", { selector.data_per_burst() });
    cfloat* cells = data.mutable_data();
    without_gil([&] { selector.select(cells); });
}

} // namespace

void bind_coding(py::module_& module)
{
    py::class_<convolutional_code>(module, "ConvolutionalCode")
        .def(py::init(
                 [](const array<uint8_t>& kept) { return convolutional_code(to_vector(kept)); }),
             exact("kept"))
        .def("coded_length", &convolutional_code::coded_length, py::arg("bits"))
        .def("encode", &encode, exact("bits"))
        .def("decode", &decode, exact("llrs"), py::arg("count"), py::arg("terminated"));

    py::class_<peak_selector>(module, "PeakSelector")
        .def(py::init(&make_selector),
             py::arg("layout"),
             exact("patterns"),
             exact("kept"),
             exact("axes"),
             exact("coded_bits"),
             exact("levels"))
        .def("select", &select_signs, exact("data"));

    module.def("qam_map", &map, exact("bits"), py::arg("order"));
    module.def("qam_demap", &demap, exact("estimates"), exact("variance"), py::arg("order"));
    module.def(
        "qam_error_power", &error_power, exact("estimates"), exact("variance"), py::arg("order"));
}

} // namespace gr::friqir::bindings
