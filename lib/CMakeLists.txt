# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Threads REQUIRED)
find_path(FFTW3_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW3F_LIBRARY fftw3f REQUIRED)
find_library(FFTW3F_THREADS_LIBRARY fftw3f_threads REQUIRED)

add_library(friqir_kernels STATIC
    band_weights.cc
    burst_layout.cc
    capture.cc
    cfar.cc
    cfar_noise.cc
    cfar_search.cc
    channel_fit.cc
    channel_tracker.cc
    clock_fit.cc
    column_power.cc
    column_statistics.cc
    convolutional.cc
    correlator.cc
    data_symbols.cc
    doppler_pass.cc
    echo.cc
    echo_cleaning.cc
    equalizer.cc
    fft.cc
    flawless_codeword.cc
    image_fit.cc
    map_maker.cc
    median.cc
    ofdm.cc
    payload_codec.cc
    peak_selector.cc
    phase_track.cc
    pilots.cc
    preamble_matcher.cc
    qam.cc
    range_doppler.cc
    range_pass.cc
    row_equalizer.cc
    running_match.cc
    sampled_rows.cc
    short_filters.cc
    simd.cc
    smoothing.cc
    steady_symbols.cc
    stream_filters.cc
    team.cc
    track.cc
    track_status.cc
    tracker.cc
    viterbi.cc
)
target_include_directories(friqir_kernels
    PUBLIC ${PROJECT_SOURCE_DIR}/include
    PRIVATE ${FFTW3_INCLUDE_DIR}
)
target_link_libraries(friqir_kernels
    PRIVATE ${FFTW3F_THREADS_LIBRARY} ${FFTW3F_LIBRARY} Threads::Threads
)

# The kernels count on the vectoriser, also where a packager asks for -O2. NaN keeps its meaning.
target_compile_options(friqir_kernels PRIVATE
    $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-math-errno -fno-trapping-math
)

# Or every complex product would look out for infinities, one number at a time.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range has_limited_range)
target_compile_options(friqir_kernels PRIVATE $<$<BOOL:${has_limited_range}>:-fcx-limited-range>)

# Functions that pass registers by value are always inlined, so how they would be called is moot.
target_compile_options(friqir_kernels PRIVATE -Wno-psabi)
