#include <subsum/query.h>
#include <subsum/store.h>

#include <iostream>

int main() {
  subsum::Sketch sketch({.keys = {"page", "status"}, .metrics = {"bytes"}}, {.bins = 1024});
  sketch.update({"/home", 200}, {512});
  sketch.update({"/cart", 500}, {80});
  sketch.update({"/cart", 503}, {std::nullopt});
  subsum::save(sketch, "visits.subsum");

  const subsum::Snapshot snapshot(subsum::load("visits.subsum"));
  const subsum::Estimate bytes =
      snapshot.sum("bytes", {{"page"}, [](subsum::KeyView key) { return key[0] == "/cart"; }});
  std::cout << bytes.value << " in [" << bytes.low << ", " << bytes.high << "]\n";

  const subsum::Result errors =
      subsum::query(snapshot, "SELECT count(*) FROM sketch WHERE status >= 500");
  std::cout << std::get<double>(errors.rows[0][0]) << " errors\n";
}
