# Writes to OUTPUT the source of page_files(), which holds the list FILES.
foreach(path ${FILES})
  cmake_path(GET path FILENAME name)
  file(READ ${path} digits HEX)
  file(SIZE ${path} size)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escapes "${digits}")
  string(APPEND entries "      {\"${name}\", {\"${escapes}\", ${size}}},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"${CMAKE_CURRENT_LIST_DIR}/page_files.h\"

std::span<const subsum::cli::PageFile> subsum::cli::page_files() {
  static constexpr PageFile kFiles[]{
${entries}  };
  return kFiles;
}
")
