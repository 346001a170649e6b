// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

#include <memory>
#include <new>
#include <vector>

struct fftwf_plan_s;

namespace gr::friqir {

template <typename T>
struct cache_line_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{ 64 };

    cache_line_allocator() = default;
    template <typename U>
    cache_line_allocator(const cache_line_allocator<U>&)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), alignment)); }
    void deallocate(T* memory, size_t) { ::operator delete(memory, alignment); }
    bool operator==(const cache_line_allocator&) const { return true; }
    bool operator!=(const cache_line_allocator&) const { return false; }
};

template <typename T>
using aligned_vector = std::vector<T, cache_line_allocator<T>>;

//! An unscaled, out-of-place FFTW transform. Any number of threads may run it at once.
class fft
{
public:
    enum class direction { forward, backward };

    fft(size_t size, direction sign);

    //! Both arrays must be aligned as an aligned_vector is.
    void operator()(const cfloat* in, cfloat* out) const;

private:
    std::shared_ptr<fftwf_plan_s> d_plan;
};

} // namespace gr::friqir
