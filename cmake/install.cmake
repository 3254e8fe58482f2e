include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/subsum)
install(TARGETS subsum subsum_core subsum_sql subsum_ingest EXPORT subsum)
install(DIRECTORY include/subsum TYPE INCLUDE)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(EXPORT subsum NAMESPACE subsum:: FILE targets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(subsum-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/subsum-config.cmake cmake/dependencies.cmake
              ${PROJECT_BINARY_DIR}/subsum-config-version.cmake
        DESTINATION ${package_dir})
