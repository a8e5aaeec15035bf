# Stands in for a Slicer build, so that CMake itself can run our files. As Slicer's macros do,
# these refuse unknown keywords and missing files, and put every module in one folder.
set(Slicer_USE_FILE CTest)
set(Slicer_EXTENSION_GENERATE_CONFIG CMakePackageConfigHelpers)
set(Slicer_EXTENSION_CPACK CPackComponent)

function(slicerMacroBuildScriptedModule)
  cmake_parse_arguments(MODULE "WITH_GENERIC_TESTS" "NAME" "SCRIPTS;RESOURCES" ${ARGN})
  if(MODULE_UNPARSED_ARGUMENTS OR NOT MODULE_NAME)
    message(FATAL_ERROR "Bad arguments: ${ARGN}")
  endif()
  foreach(file IN LISTS MODULE_SCRIPTS MODULE_RESOURCES)
    set(target ${CMAKE_BINARY_DIR}/qt-scripted-modules/${file})
    if(EXISTS ${target})
      message(FATAL_ERROR "Two modules install ${file}")
    endif()
    configure_file(${file} ${target} COPYONLY)
  endforeach()
endfunction()

function(slicer_add_python_unittest keyword script)
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME py_${name} COMMAND Slicer)
endfunction()
