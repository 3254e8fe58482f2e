#!/bin/sh
# Find the subnet that sends too much, although no single address in it stands out.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

awk 'BEGIN {
  print "source,port,bytes"
  for (row = 0; row < 500000; row++) {
    subnet = rand() < 0.1 ? 3 : int(rand() * 200)
    print "10." subnet "." int(rand() * 256) "." int(rand() * 256) "," \
      (rand() < 0.8 ? 443 : 53) "," int(40 + 1400 * rand())
  }
}' | subsum build --key source,port --sum bytes -o flows.subsum

subsum query flows.subsum "
  SELECT subnet(source, 16) AS net, sum(bytes) AS bytes FROM sketch
  WHERE port = 443 GROUP BY net ORDER BY bytes DESC LIMIT 3"
