#!/bin/sh
# A new ad has no history, so borrow the click-through rate of its advertiser on each device.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

awk 'BEGIN {
  print "user,ad,advertiser,device,click"
  for (row = 0; row < 500000; row++) {
    ad = int(2000 * rand() ^ 2); phone = rand() < 0.6
    print int(rand() * 1e5) "," ad ",brand" ad % 3 "," (phone ? "phone" : "desktop") "," \
      (rand() < 0.01 * (1 + ad % 3 + phone))
  }
}' | subsum build --key advertiser,device,ad,user --sum click -o clicks.subsum

subsum query clicks.subsum "
  SELECT advertiser, device, sum(click) / count(*) AS rate FROM sketch GROUP BY 1, 2"
