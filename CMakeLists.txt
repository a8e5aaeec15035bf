cmake_minimum_required(VERSION 3.16.3)

project(QEntropy)

# The project has no public address yet; the three addresses are filled in on publishing: see docs/headless.md.
set(EXTENSION_HOMEPAGE "NA")
set(EXTENSION_CONTRIBUTORS "The QEntropy contributors")
set(EXTENSION_DESCRIPTION "Tissue volumes, lesion load, rigid registration and brain atrophy from MRI, for multiple sclerosis research.")
set(EXTENSION_ICONURL "NA")
set(EXTENSION_SCREENSHOTURLS "NA")
set(EXTENSION_DEPENDS "NA")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

# Everything installs into one folder, so the packages that are not modules are found there too.
add_subdirectory(Common)
add_subdirectory(QEntropySegmentation)
add_subdirectory(TsallisRegistration)
add_subdirectory(MSAtrophy)
add_subdirectory(Batch)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
