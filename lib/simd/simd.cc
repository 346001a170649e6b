// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/simd/simd.h>

#include <atomic>

namespace gr::friqir {

static std::atomic<simd_path> active{ static_cast<simd_path>(simd_paths().size() - 1) };

// In the order of simd_path.
std::vector<std::string> simd_paths()
{
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return { "portable" };
    if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        return { "portable", "avx2", "avx512" };
    return { "portable", "avx2" };
#elif defined(__aarch64__)
    return { "neon" };
#else
    return { "portable" };
#endif
}

void select_simd_path(const std::string& name)
{
    const auto paths = simd_paths();
    const auto found = std::find(paths.begin(), paths.end(), name);
    if (found == paths.end())
        throw std::invalid_argument("this processor has no SIMD path named '" + name + "'");
    active = static_cast<simd_path>(found - paths.begin());
}

simd_path active_simd_path() { return active; }

} // namespace gr::friqir
