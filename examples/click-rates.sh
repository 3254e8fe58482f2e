#!/bin/sh
# Predicts tomorrow's clicks from a week of sketches. Each pair of an advertiser and a site has its
# own rate, and most pairs are rare, so a pair's rate is pulled towards the overall one. How far
# depends on effective_count(), since count(*) would take one sampled row for dozens.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"

impressions() {
  awk -v day="$1" -v rows="$2" 'BEGIN {
    srand(1)
    for (pair = 0; pair < 12000; pair++) rate[pair] = 0.02 + 0.6 * rand() ^ 2
    srand(day + 1)
    print "user,advertiser,site,click"
    for (row = 0; row < rows; row++) {
      advertiser = int(120 * rand() ^ 2); site = int(100 * rand() ^ 2)
      print int(rand() * 1e7) ",brand" advertiser ",site" site "," \
        (rand() < rate[100 * advertiser + site])
    }
  }'
}

mkdir week
for day in 1 2 3 4 5 6 7; do
  impressions $day 150000 |
    subsum build --key advertiser,site,user --sum click --seed $day -o week/$day.subsum
done
impressions 8 100000 >tomorrow.csv

subsum query week --table tomorrow=tomorrow.csv "
  WITH overall AS (SELECT avg(click) AS usual FROM sketch),
       pairs AS (SELECT advertiser, site, avg(click) AS rate, count(*) AS n,
                        effective_count() AS effective
                 FROM sketch GROUP BY advertiser, site),
       smoothed AS (SELECT advertiser, site, (rate * n + 5 * usual) / (n + 5) AS by_count,
                           (rate * effective + 5 * usual) / (effective + 5) AS by_effective
                    FROM pairs, overall)
  SELECT click, usual AS no_feature, coalesce(by_count, usual) AS by_count,
         coalesce(by_effective, usual) AS by_effective_count
  FROM tomorrow CROSS JOIN overall LEFT JOIN smoothed USING (advertiser, site)" >predicted.csv

# The log loss of each prediction, which is followed by its bounds. Lower is better.
awk -F, '
  NR == 1 { split($0, name); next }
  { for (at = 2; at <= NF; at += 3) loss[at] -= log($1 ? $at : 1 - $at) }
  END { for (at = 2; at <= NF; at += 3) printf "%s %.3f\n", name[at], loss[at] / (NR - 1) }
' predicted.csv
