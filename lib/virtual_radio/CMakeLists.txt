# SPDX-License-Identifier: GPL-3.0-or-later
find_path(SOAPYSDR_INCLUDE_DIR SoapySDR/Device.hpp)
find_library(SOAPYSDR_LIBRARY SoapySDR)
if(NOT SOAPYSDR_INCLUDE_DIR OR NOT SOAPYSDR_LIBRARY)
    message(STATUS "SoapySDR's headers are missing, so the virtual radio is not built")
    return()
endif()
find_package(Threads REQUIRED)

# The table of radios is compiled in, so that the module needs no file beside it.
set(table ${PROJECT_SOURCE_DIR}/python/friqir/radio/radios.ini)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${table})
file(READ ${table} radios)
file(CONFIGURE OUTPUT radios.inc CONTENT "R\"table(@radios@)table\"\n" @ONLY)

add_library(friqir_radio MODULE
    air.cc air_clock.cc air_file.cc controls.cc device.cc front_end.cc model.cc peer_paths.cc
    sample_clock.cc settings.cc signal_path.cc streams.cc)
target_include_directories(friqir_radio PRIVATE
    ${PROJECT_SOURCE_DIR}/lib ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(friqir_radio SYSTEM PRIVATE ${SOAPYSDR_INCLUDE_DIR})
target_link_libraries(friqir_radio PRIVATE friqir_kernels ${SOAPYSDR_LIBRARY} Threads::Threads)
target_compile_options(friqir_radio PRIVATE
    $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-math-errno -fno-trapping-math -Wno-psabi)

# It lives in the Python package, where `friqir radio` finds it however that was installed.
set_target_properties(friqir_radio PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/gnuradio/friqir/soapy)
