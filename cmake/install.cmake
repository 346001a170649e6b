# SPDX-License-Identifier: GPL-3.0-or-later
# What is installed where, for `make install`, for a wheel and for the Debian package.
include(CMakePackageConfigHelpers)

# The package, and Companion's files. Further arguments go to each install().
function(friqir_install_module packages)
    set(module ${packages}/gnuradio/friqir)
    set(share ${CMAKE_INSTALL_DATADIR}/gnuradio)
    install(TARGETS _kernels DESTINATION ${module} ${ARGN})
    if(TARGET _runtime)
        install(TARGETS _runtime DESTINATION ${module} ${ARGN})
    endif()
    if(TARGET friqir_radio)
        install(TARGETS friqir_radio DESTINATION ${module}/soapy ${ARGN})
    endif()
    install(DIRECTORY python/friqir/ DESTINATION ${module} ${ARGN}
            PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
    install(DIRECTORY grc/ DESTINATION ${share}/grc/blocks ${ARGN} FILES_MATCHING PATTERN "*.yml")
    install(DIRECTORY examples/ DESTINATION ${share}/examples/friqir ${ARGN}
            FILES_MATCHING PATTERN "*.grc" PATTERN "*.scene" PATTERN __pycache__ EXCLUDE)
    install(FILES MANIFEST.yml DESTINATION ${share}/manifests/friqir
            RENAME MANIFEST-${PROJECT_VERSION}.yml ${ARGN})
endfunction()

# The way from one folder of the install to another. Either may be relative to the prefix.
function(friqir_relative_path result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} ${path} PARENT_SCOPE)
endfunction()

function(friqir_write_launcher file python bin packages)
    friqir_relative_path(bin_to_packages ${bin} ${packages})
    configure_file(python/friqir.in ${file} @ONLY)
endfunction()

# What a wheel does not hold: the command, the manual, the C++ library, and a link by which SoapySDR
# finds the virtual radio with no variable set. The files are prepared in the folder `scratch`.
function(friqir_install_system_files scratch python packages libraries)
    friqir_write_launcher(${scratch}/friqir ${python} ${CMAKE_INSTALL_BINDIR} ${packages})
    install(PROGRAMS ${scratch}/friqir DESTINATION ${CMAKE_INSTALL_BINDIR} ${ARGN})
    install(FILES README.md LICENSE CITATION.cff friqir.sigmf-ext.md
            DESTINATION ${CMAKE_INSTALL_DOCDIR} ${ARGN})
    install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} ${ARGN})

    get_filename_component(export ${scratch} NAME) # each layout needs an export set of its own
    set(package ${libraries}/cmake/gnuradio-friqir)
    set(version ${scratch}/gnuradio-friqirConfigVersion.cmake)
    write_basic_package_version_file(${version} COMPATIBILITY SameMinorVersion)
    install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} ${ARGN})
    install(TARGETS friqir_kernels EXPORT ${export} DESTINATION ${libraries} ${ARGN}
            INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(EXPORT ${export} FILE gnuradio-friqirTargets.cmake NAMESPACE gnuradio::
            DESTINATION ${package} ${ARGN})
    install(FILES cmake/gnuradio-friqirConfig.cmake ${version} DESTINATION ${package} ${ARGN})

    if(TARGET friqir_radio)
        file(STRINGS ${SOAPYSDR_INCLUDE_DIR}/SoapySDR/Version.h abi
             REGEX "^#define SOAPY_SDR_ABI_VERSION")
        string(REGEX REPLACE ".*\"(.*)\".*" "${libraries}/SoapySDR/modules\\1" modules "${abi}")
        set(radio libfriqir_radio${CMAKE_SHARED_MODULE_SUFFIX})
        friqir_relative_path(target ${modules} ${packages}/gnuradio/friqir/soapy/${radio})
        file(CREATE_LINK ${target} ${scratch}/${radio} SYMBOLIC)
        install(FILES ${scratch}/${radio} DESTINATION ${modules} ${ARGN})
    endif()
endfunction()

if(SKBUILD)
    friqir_install_module(${SKBUILD_PLATLIB_DIR})
    return()
endif()

set(python ${Python_EXECUTABLE})
friqir_write_launcher(${PROJECT_BINARY_DIR}/friqir ${python} ${PROJECT_BINARY_DIR}
                      ${PROJECT_BINARY_DIR}/stage)

if(NOT GR_PYTHON_DIR)
    execute_process(COMMAND ${python} ${PROJECT_SOURCE_DIR}/tools/site_directory.py
                            ${CMAKE_INSTALL_PREFIX}
                    OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
message(STATUS "gr-friqir is for ${python}, and installs in ${GR_PYTHON_DIR}")

set(scratch ${PROJECT_BINARY_DIR}/install)
foreach(script before_install after_install uninstall)
    configure_file(cmake/${script}.cmake.in ${scratch}/${script}.cmake @ONLY)
endforeach()
install(SCRIPT ${scratch}/before_install.cmake)
friqir_install_module(${GR_PYTHON_DIR})
friqir_install_system_files(${scratch} ${python} ${GR_PYTHON_DIR} ${CMAKE_INSTALL_LIBDIR})
install(SCRIPT ${scratch}/after_install.cmake)
add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${scratch}/uninstall.cmake)

if(EXISTS /etc/debian_version)
    include(cmake/debian.cmake)
endif()
