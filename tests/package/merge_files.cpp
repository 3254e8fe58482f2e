// merge_files SKETCH...: prints what their merge holds.

#include <subsum/accumulator.h>
#include <subsum/info.h>
#include <subsum/store.h>

#include <iostream>

int main(int argc, char** argv) {
  subsum::Accumulator merged;
  for (int file = 1; file < argc; ++file) merged.merge(subsum::load(argv[file]));
  const subsum::Info info(merged.finish());
  std::cout << info.rows << " rows, " << info.sums[0] << " bytes\n";
}
