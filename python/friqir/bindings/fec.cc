// SPDX-License-Identifier: GPL-3.0-or-later
#include "held_symbols.h"
#include <gnuradio/friqir/fec/payload_codec.h>
#include <gnuradio/friqir/fec/slm.h>

namespace gr::friqir::bindings {
namespace {

using indices = std::vector<uint32_t>;

array<uint8_t> encode(const convolutional_code& code, array<uint8_t> bits)
{
    const size_t count = size_of(bits);
    const uint8_t* in = row(bits, "bits");
    return computed<uint8_t>({ code.coded_length(count) },
                             [&](uint8_t* out) { code.encode(in, count, out); });
}

auto decode(const convolutional_code& code, array<float> llrs, uint32_t count, bool terminated)
{
    const float* in = values(llrs, "llrs", { code.coded_length(count) });
    return computed<uint8_t>({ (size_t{ count } + 7) / 8 },
                             [&](uint8_t* out) { code.decode(in, count, terminated, out); });
}

array<cfloat> encode_payload(const payload_codec& codec, array<uint8_t> bits)
{
    const size_t count = size_of(bits);
    const uint8_t* in = row(bits, "bits");
    if (codec.code().coded_length(count) < codec.room())
        throw py::value_error("the bits do not fill the burst");
    return computed<cfloat>({ codec.cells() }, [&](cfloat* out) { codec.encode(in, count, out); });
}

py::tuple demap_burst(const payload_codec& codec, held_symbols& held, size_t measured_from)
{
    if (held.symbols->size() != codec.cells())
        throw py::value_error("symbols must be as many as the burst has cells");
    double error = 0;
    const auto soft = computed<int8_t>({ codec.cells() * codec.order() }, [&](int8_t* out) {
        error = held.use([&](data_symbols& all) { return codec.demap(all, measured_from, out); });
    });
    return py::make_tuple(soft, error);
}

void check_fits(const payload_codec& codec, uint32_t count)
{
    if (codec.code().coded_length(count) > codec.room())
        throw py::value_error("the burst cannot hold so many bits");
}

array<int8_t> quantise_llrs(const payload_codec& codec, array<float> llrs, uint32_t count)
{
    const float* in = values(llrs, "llrs", { codec.cells() * codec.order() });
    check_fits(codec, count);
    return computed<int8_t>({ size_of(llrs) },
                            [&](int8_t* out) { codec.quantise(in, count, out); });
}

array<uint8_t> decode_payload(const payload_codec& codec,
                              array<int8_t> soft,
                              array<float> patterns,
                              array<uint8_t> choices,
                              uint32_t count)
{
    const size_t candidates = extent(patterns, 0), symbols = size_of(choices);
    const size_t width = codec.cells() / std::max<size_t>(symbols, 1);
    const int8_t* in = values(soft, "soft", { codec.cells() * codec.order() });
    const float* signs = values(patterns, "patterns", { candidates, width });
    const uint8_t* chosen = row(choices, "choices");
    if (symbols * width != codec.cells() ||
        std::any_of(chosen, chosen + symbols, [=](size_t c) { return c >= candidates; }))
        throw py::value_error("choices must name a pattern for each OFDM symbol");
    check_fits(codec, count);
    return computed<uint8_t>({ (size_t{ count } + 7) / 8 }, [&](uint8_t* out) {
        codec.decode(in, { signs, chosen, candidates, width }, count, out);
    });
}

template <typename Soft>
array<float> combine(const slm& kernel, array<Soft> soft, uint8_t order)
{
    const Soft* in = values(soft, "soft", { kernel.data_per_burst() * std::max<size_t>(order, 1) });
    return computed<float>({ kernel.coded_bits() },
                           [&](float* out) { kernel.combine(in, order, out); });
}

slm make_slm(const burst_layout& layout,
             array<float> patterns,
             indices kept,
             indices axes,
             indices coded_bits,
             array<float> levels)
{
    const float* level = values(levels, "levels", { axes.size() });
    check_size(coded_bits, "coded_bits", axes.size());
    std::vector<slm::slot> slots;
    for (size_t i = 0; i < axes.size(); i++)
        slots.push_back({ axes[i], coded_bits[i], level[i] });
    return { layout, extent(patterns, 0), flattened(patterns), kept, slots };
}

} // namespace

void bind_fec(py::module_& module)
{
    py::class_<convolutional_code>(module, "ConvolutionalCode")
        .def(py::init<std::vector<uint8_t>>())
        .def("coded_length", &convolutional_code::coded_length, py::arg("bits"))
        .def("encode", &encode)
        .def("decode", &decode);

    py::class_<payload_codec>(module, "PayloadCodec")
        .def(py::init<convolutional_code, uint8_t, uint32_t, indices, indices, indices, indices>())
        .def("encode", &encode_payload)
        .def("demap", &demap_burst)
        .def("quantise", &quantise_llrs)
        .def("decode", &decode_payload);

    py::class_<slm>(module, "Slm")
        .def(py::init(&make_slm))
        .def("combine", &combine<int8_t>)
        .def("combine", &combine<float>)
        .def("select", [](const slm& kernel, array<cfloat> data) {
            values(data, "data", { kernel.data_per_burst() });
            without_gil([&, cells = data.mutable_data()] { kernel.select(cells); });
        });
}

} // namespace gr::friqir::bindings
