# Writes the source of page_files(), and sets page_source to its path.
file(GLOB page_files CONFIGURE_DEPENDS ${CMAKE_CURRENT_LIST_DIR}/page/*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page_files})
foreach(path ${page_files})
  cmake_path(GET path FILENAME name)
  file(READ ${path} digits HEX)
  file(SIZE ${path} size)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escapes "${digits}")
  string(APPEND page_entries "      {\"${name}\", {\"${escapes}\", ${size}}},\n")
endforeach()
set(page_source ${CMAKE_CURRENT_BINARY_DIR}/page_files.cpp)
file(CONFIGURE OUTPUT ${page_source} @ONLY CONTENT "#include \"${CMAKE_CURRENT_LIST_DIR}/page_files.h\"

std::span<const subsum::cli::PageFile> subsum::cli::page_files() {
  static constexpr PageFile kFiles[]{
${page_entries}  };
  return kFiles;
}
")
