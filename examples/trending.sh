#!/bin/sh
# Each country sketches each day on its own. Merged with decay, they show what is trending now.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

for day in 1 2 3; do
  for country in FR DE US; do
    awk -v day=$day -v country=$country 'BEGIN {
      srand(day)
      print "time,country,story"
      for (row = 0; row < 50000; row++) {
        story = rand() < 0.05 ? (day < 3 ? "election" : "comet") : "story" int(1e5 * rand() ^ 2)
        printf "2024-05-0%dT%02d:00:00Z,%s,%s\n", day, 24 * rand(), country, story
      }
    }' | subsum build --key story,country --time time --half-life 12h -o $country-$day.subsum
  done
done

subsum merge ./*.subsum -o world.subsum
subsum top world.subsum --by story --where "country IN ('FR', 'DE')" -k 3
