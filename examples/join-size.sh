#!/bin/sh
# How large would a join be? Ask two sketches, and check against the rows.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

for seed in 1 2; do
  awk -v seed=$seed 'BEGIN {
    srand(seed)
    print "user,device"
    for (row = 0; row < 300000; row++) print int(1e6 ^ rand()) "," (rand() < 0.3 ? "phone" : "desktop")
  }' >$seed.csv
  subsum build $seed.csv --key user,device -o $seed.subsum
done

subsum join-size 1.subsum 2.subsum --on user --left-where "device = 'phone'"
awk -F, 'NR == FNR { if ($2 == "phone") left[$1]++; next }
  { rows += left[$1] } END { printf "exactly %.0f\n", rows }' 1.csv 2.csv
