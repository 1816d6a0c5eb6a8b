include(CMakePackageConfigHelpers)

set(config_dir "${CMAKE_INSTALL_LIBDIR}/cmake/annr")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/annrConfigVersion.cmake"
                                 COMPATIBILITY AnyNewerVersion)

install(TARGETS annr EXPORT annrTargets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY cpp/include/annr TYPE INCLUDE PATTERN storage.h EXCLUDE)
if(TARGET annr_storage)
  install(TARGETS annr_storage EXPORT annrStorageTargets)
  install(FILES cpp/include/annr/storage.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/annr")
  install(EXPORT annrStorageTargets NAMESPACE annr:: DESTINATION "${config_dir}")
endif()
install(EXPORT annrTargets NAMESPACE annr:: DESTINATION "${config_dir}")
install(FILES cmake/annrConfig.cmake "${PROJECT_BINARY_DIR}/annrConfigVersion.cmake"
        DESTINATION "${config_dir}")
install(FILES LICENSE DESTINATION "${ANNR_LICENCE_DIR}")
install(FILES third_party/README.md DESTINATION "${ANNR_LICENCE_DIR}/third_party")
