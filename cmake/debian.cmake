# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` makes a package for this Debian release. It has Debian's layout whatever the prefix is,
# so it is a component of its own, which `make install` leaves out.
set(only_in_package COMPONENT debian EXCLUDE_FROM_ALL)
set(packages lib/python3/dist-packages)
friqir_install_module(${packages} ${only_in_package})
friqir_install_system_files(${PROJECT_BINARY_DIR}/debian /usr/bin/python3 ${packages}
                            lib/${CMAKE_LIBRARY_ARCHITECTURE} ${only_in_package})
install(FILES cmake/debian/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR} ${only_in_package})

math(EXPR next_minor "${Python_VERSION_MINOR} + 1")

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};${PROJECT_NAME};debian;/")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-friqir developers" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "OFDM joint radar and communication for GNU Radio")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks, examples and the friqir command for radar and a data link from the\n\
same OFDM bursts, with waveforms that are robust to IQ imbalance.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10.5), python3 (>= 3.${Python_VERSION_MINOR}~), \
python3 (<< 3.${next_minor}), python3-matplotlib, python3-numpy, python3-pyqt5, \
python3-pyqtgraph, python3-scipy, python3-tqdm")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, librsvg2-common, uhd-soapysdr")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libfftw3-dev, python3-distributed")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${PROJECT_SOURCE_DIR}/cmake/debian/postinst ${PROJECT_SOURCE_DIR}/cmake/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
