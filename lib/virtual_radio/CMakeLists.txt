# SPDX-License-Identifier: GPL-3.0-or-later
find_path(SOAPYSDR_INCLUDE_DIR SoapySDR/Device.hpp)
find_library(SOAPYSDR_LIBRARY SoapySDR)
if(NOT SOAPYSDR_INCLUDE_DIR OR NOT SOAPYSDR_LIBRARY)
    message(STATUS "SoapySDR's headers are missing, so the virtual radio is not built")
    return()
endif()
find_package(Threads REQUIRED)

add_library(friqir_radio MODULE device.cc settings.cc)
target_include_directories(friqir_radio SYSTEM PRIVATE ${SOAPYSDR_INCLUDE_DIR})
target_link_libraries(friqir_radio PRIVATE ${SOAPYSDR_LIBRARY} Threads::Threads)
target_compile_options(friqir_radio PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-trapping-math)

# It lives in the Python package, where `friqir radio` finds it however that was installed.
set_target_properties(friqir_radio PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/gnuradio/friqir/soapy)
