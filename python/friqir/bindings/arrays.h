// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <mutex>
#include <string>

// Arguments go by position, and need no py::arg. A member function is the exception: unless its
// arguments are named, pybind11 lets None through as a null `this`.
namespace gr::friqir::bindings {

namespace py = pybind11;

//! As an argument it is never copied: the wrong type or strides raise TypeError.
template <typename T>
struct array : py::array_t<T, py::array::c_style> {
    using py::array_t<T, py::array::c_style>::array_t;
};

using shape = std::vector<size_t>;

inline std::string describe(const shape& sizes)
{
    std::string text;
    for (size_t size : sizes)
        text += (text.empty() ? "" : ", ") + std::to_string(size);
    return "(" + text + ")";
}

inline void check_shape(const shape& actual, const char* name, const shape& expected)
{
    if (actual != expected)
        throw py::value_error(std::string(name) + " has shape " + describe(actual) +
                              ", and must have shape " + describe(expected));
}

//! The array's values, once it is known to have the expected shape.
template <typename T>
const T* values(const array<T>& a, const char* name, const shape& expected)
{
    check_shape(shape(a.shape(), a.shape() + a.ndim()), name, expected);
    if (reinterpret_cast<uintptr_t>(a.data()) % alignof(T) != 0)
        throw py::value_error(std::string(name) + " is not aligned in memory");
    return a.data();
}

inline size_t size_of(const py::array& a) { return static_cast<size_t>(a.size()); }

//! The length along one axis, or 0 where there is none: values() then names the fault.
inline size_t extent(const py::array& a, py::ssize_t axis)
{
    return axis < a.ndim() ? static_cast<size_t>(a.shape(axis)) : 0;
}

//! The values of an array that has one axis, of any length.
template <typename T>
const T* row(const array<T>& a, const char* name)
{
    return values(a, name, { size_of(a) });
}

template <typename T>
std::vector<T> flattened(const array<T>& a)
{
    const T* first = values(a, "an array", shape(a.shape(), a.shape() + a.ndim()));
    return { first, first + a.size() };
}

template <typename Row>
const Row& check_size(const Row& given, const char* name, size_t size)
{
    check_shape({ given.size() }, name, { size });
    return given;
}

//! The Python object of an argument, to hold on to. With keep_alive, pybind11 crashes on arguments
//! of the wrong type.
template <typename T>
py::object owner_of(const T& bound)
{
    return py::cast(&bound, py::return_value_policy::reference);
}

//! A kernel, with the Python objects whose memory it reads.
template <typename Kernel>
struct holding : Kernel {
    py::object owners;
};

template <typename Work>
auto without_gil(Work work)
{
    py::gil_scoped_release released;
    return work();
}

/*!
 * A large array starts a cache line, which NumPy does not see to, so that no register straddles
 * two.
 *
 * Not inlined, or GCC 14 sees an overrun in pybind11's stride loop that cannot happen.
 */
template <typename T>
[[gnu::noinline]] array<T> allocate(const shape& sizes)
{
    constexpr size_t line = 64, large = 1 << 14;
    const double count = std::accumulate(sizes.begin(), sizes.end(), 1.0, std::multiplies<>());
    if (count * sizeof(T) < large || count > 0x1p48) // NumPy refuses the latter
        return array<T>(sizes);
    size_t bytes = static_cast<size_t>(count) * sizeof(T) + line;
    array<uint8_t> memory(static_cast<py::ssize_t>(bytes));
    void* start = memory.mutable_data();
    return array<T>(sizes, static_cast<T*>(std::align(line, bytes - line, start, bytes)), memory);
}

//! A new array, which `fill` writes with the GIL released.
template <typename T, typename Fill>
array<T> computed(const shape& sizes, Fill fill)
{
    array<T> result = allocate<T>(sizes);
    T* out = result.mutable_data();
    without_gil([&] { fill(out); });
    return result;
}

//! A kernel with state, which only one Python thread at a time may use once the GIL is released.
template <typename Kernel>
struct guarded : Kernel {
    using Kernel::Kernel;

    template <typename Work>
    auto locked(Work work)
    {
        const py::gil_scoped_release released;
        const std::lock_guard lock(mutex);
        return work();
    }

    std::mutex mutex;
};

} // namespace gr::friqir::bindings

namespace pybind11::detail {

template <typename T>
struct handle_type_name<gr::friqir::bindings::array<T>> : handle_type_name<array_t<T>> {
};

//! A std::vector is a copy of an array with one axis, of any type that converts without loss.
template <typename T>
struct type_caster<std::vector<T>> {
    PYBIND11_TYPE_CASTER(std::vector<T>, handle_type_name<array_t<T>>::name);

    bool load(handle source, bool)
    {
        using given = gr::friqir::bindings::array<T>;
        const auto converted = reinterpret_steal<given>(given::ensure(source).release());
        if (converted) {
            const T* first = gr::friqir::bindings::row(converted, "an array");
            value.assign(first, first + converted.size());
        }
        return bool(converted);
    }

    static handle cast(const std::vector<T>& source, return_value_policy, handle)
    {
        auto result = gr::friqir::bindings::allocate<T>({ source.size() });
        std::copy(source.begin(), source.end(), result.mutable_data());
        return result.release();
    }
};

} // namespace pybind11::detail
