cmake_minimum_required(VERSION 3.16.3)

project(QEntropy)

# The project has no public address yet; the three addresses are filled in on publishing: see docs/headless.md.
set(EXTENSION_HOMEPAGE "NA")
set(EXTENSION_CONTRIBUTORS "The QEntropy contributors")
set(EXTENSION_DESCRIPTION "Tissue volumes, lesion load, rigid registration and brain atrophy from MRI, for multiple sclerosis research. The code is under the MIT licence, and the networks' weights under CC BY-SA 3.0.")
set(EXTENSION_ICONURL "NA")
set(EXTENSION_SCREENSHOTURLS "NA")
set(EXTENSION_DEPENDS "NA")
set(EXTENSION_LICENSE_FILE ${CMAKE_CURRENT_SOURCE_DIR}/LICENSE.txt)
set(EXTENSION_README_FILE ${CMAKE_CURRENT_SOURCE_DIR}/README.md)

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

# Everything installs into one folder, so the packages that are not modules are found there too.
add_subdirectory(Common)
add_subdirectory(QEntropySegmentation)
add_subdirectory(TsallisRegistration)
add_subdirectory(MSAtrophy)
add_subdirectory(Batch)

# CPack leaves the licence out of an archive unless it is installed.
install(FILES LICENSE.txt DESTINATION ${Slicer_INSTALL_QTSCRIPTEDMODULES_SHARE_DIR} COMPONENT RuntimeLibraries)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
