# SPDX-License-Identifier: GPL-3.0-or-later
# Gives gnuradio::gnuradio-friqir: the kernels, as a static library that needs no GNU Radio.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_library(FFTW3F_LIBRARY fftw3f)
find_library(FFTW3F_THREADS_LIBRARY fftw3f_threads)
if(NOT FFTW3F_LIBRARY OR NOT FFTW3F_THREADS_LIBRARY)
    set(gnuradio-friqir_FOUND FALSE)
    set(gnuradio-friqir_NOT_FOUND_MESSAGE "It needs fftw3f and fftw3f_threads (libfftw3-dev).")
elseif(NOT TARGET gnuradio::gnuradio-friqir)
    include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-friqirTargets.cmake")
    target_link_libraries(gnuradio::gnuradio-friqir
        INTERFACE "${FFTW3F_THREADS_LIBRARY}" "${FFTW3F_LIBRARY}")
endif()
