// SPDX-License-Identifier: GPL-3.0-or-later
#include "held_symbols.h"
#include <gnuradio/friqir/fec/bit_mapper.h>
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

array<cfloat> map_burst(const bit_mapper& mapper, array<uint8_t> coded)
{
    const uint8_t* in = values(coded, "coded", { mapper.room() });
    return computed<cfloat>({ mapper.cells() }, [&](cfloat* out) { mapper.map(in, out); });
}

py::tuple demap_burst(const bit_mapper& mapper, held_symbols& held, size_t measured_from)
{
    if (held.symbols->size() != mapper.cells())
        throw py::value_error("symbols must be as many as the burst has cells");
    double error = 0;
    const auto soft = computed<int8_t>({ mapper.cells() * mapper.order() }, [&](int8_t* out) {
        error = held.use([&](data_symbols& all) { return mapper.demap(all, measured_from, out); });
    });
    return py::make_tuple(soft, error);
}

void check_fits(const bit_mapper& mapper, size_t length)
{
    if (length > mapper.room())
        throw py::value_error("the burst cannot hold so many bits");
}

array<int8_t> quantise_llrs(const bit_mapper& mapper, array<float> llrs, uint32_t length)
{
    const float* in = values(llrs, "llrs", { mapper.cells() * mapper.order() });
    check_fits(mapper, length);
    return computed<int8_t>({ size_of(llrs) },
                            [&](int8_t* out) { mapper.quantise(in, length, out); });
}

//! What writes the first `length` coded bits in order. The arrays must outlast it.
convolutional_code::soft_source deinterleaver(const bit_mapper& mapper,
                                              const array<int8_t>& soft,
                                              const array<float>& patterns,
                                              const array<uint8_t>& choices,
                                              size_t length)
{
    const size_t candidates = extent(patterns, 0), symbols = size_of(choices);
    const size_t width = mapper.cells() / std::max<size_t>(symbols, 1);
    const int8_t* in = values(soft, "soft", { mapper.cells() * mapper.order() });
    const float* signs = values(patterns, "patterns", { candidates, width });
    const uint8_t* chosen = row(choices, "choices");
    if (symbols * width != mapper.cells() ||
        std::any_of(chosen, chosen + symbols, [=](size_t c) { return c >= candidates; }))
        throw py::value_error("choices must name a pattern for each OFDM symbol");
    check_fits(mapper, length);
    return [=, &mapper](int8_t* coded) {
        mapper.deinterleave(in, { signs, chosen, candidates, width }, length, coded);
    };
}

array<int8_t> deinterleave_burst(const bit_mapper& mapper,
                                 array<int8_t> soft,
                                 array<float> patterns,
                                 array<uint8_t> choices,
                                 uint32_t length)
{
    return computed<int8_t>({ length }, deinterleaver(mapper, soft, patterns, choices, length));
}

//! Deinterleaves straight into the Viterbi decoder's buffer, which saves a pass over the burst.
array<uint8_t> viterbi_burst(const bit_mapper& mapper,
                             array<int8_t> soft,
                             array<float> patterns,
                             array<uint8_t> choices,
                             const convolutional_code& code,
                             uint32_t count)
{
    const auto source = deinterleaver(mapper, soft, patterns, choices, code.coded_length(count));
    return computed<uint8_t>({ (size_t{ count } + 7) / 8 },
                             [&](uint8_t* out) { code.decode(source, count, true, out); });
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

    py::class_<bit_mapper>(module, "BitMapper")
        .def(py::init<uint8_t, uint32_t, indices, indices, indices, indices>())
        .def("map", &map_burst)
        .def("demap", &demap_burst)
        .def("quantise", &quantise_llrs)
        .def("deinterleave", &deinterleave_burst)
        .def("viterbi", &viterbi_burst);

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
