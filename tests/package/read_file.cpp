// read_file INPUT OUTPUT: sketches the pages and bytes in a file of any format.

#include <subsum/input.h>
#include <subsum/store.h>

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  subsum::Input input({argv[1]}, {.skip_bad_rows = true});
  subsum::Builder builder(subsum::Sketch({.keys = {"page"}, .metrics = {"bytes"}}), input);
  builder.run();
  for (const std::string& note : input.take_notes()) std::cerr << subsum::printable(note) << '\n';
  subsum::save(builder.result(), argv[2]);
}
