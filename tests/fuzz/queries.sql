SELECT k, count(*) AS n, avg(x) FROM sketch WHERE s LIKE 'a%' OR ts >= DATE '2024-02-01' GROUP BY 1 HAVING n_low > 0 ORDER BY n DESC LIMIT 3
SELECT k, s, grouping(k), sum(x) / sum(sum(x)) OVER (PARTITION BY s) FROM sketch GROUP BY ROLLUP (k, s)
WITH g AS (SELECT k, sum(x) v FROM sketch GROUP BY ALL) SELECT v - lag(v) OVER w, sum(v) OVER w FROM g WINDOW w AS (ORDER BY k ROWS 2 PRECEDING)
SELECT name, count_if(x IS NULL), sum(CASE WHEN k IN (1, 2) THEN x * 2 ELSE coalesce(x, 0) END) FROM sketch LEFT JOIN t USING (k) GROUP BY name
SELECT date_trunc('week', ts + INTERVAL '1 day'), extract(dow FROM ts), strftime(ts, '%Y %j'), date_diff('month', ts, now()), time_bucket('2 hours', ts) FROM sketch GROUP BY ts
SELECT k::text || lpad(s, 5, 'x'), split_part(s, '.', -1), regexp_replace(s, '(a)', '\1'), left(s, k), subnet('1.2.3.4:5', 24), TRY_CAST(s AS REAL) FROM sketch GROUP BY k, s
SELECT k, round(abs(count(*) - 3), -1), if(sum(x) > 9, sqrt(sum(x)), 0) FROM sketch GROUP BY k QUALIFY rank() OVER (ORDER BY sum(x)) < 3
WITH RECURSIVE r(n) AS (VALUES (1) UNION ALL SELECT n + 1 FROM r WHERE n < 4) SELECT n, (SELECT count(*) FROM sketch WHERE k = n) FROM r
SELECT min(ts), count(DISTINCT k) FROM (SELECT * FROM sketch WHERE EXISTS (SELECT 1 FROM t WHERE t.k = sketch.k)) UNION SELECT name, value FROM t
SELECT (k, s) = (1, 'a'), k BETWEEN -1 AND 2e0, s IS NOT DISTINCT FROM 'A', s BETWEEN '10.0.0.1' AND '2024-03-01 00:00:00.0000001', s < '12345678901234567890', median(k) FILTER (WHERE NOT k % 2) FROM (SELECT DISTINCT k, s FROM sketch) GROUP BY CUBE (k, s)
SELECT s, effective_count(), avg(k > 3), lag(count(*)) OVER (ORDER BY s), sum(x) FILTER (WHERE ts < '2024-02-29 12:00') FROM sketch WHERE ts >= '2024-02-29 01:00' GROUP BY s
