"""An exact sketch answers as DuckDB does from the rows."""

import random

import pytest
import subsum
from events import Both


@pytest.fixture(scope="module")
def both():
    return Both()


EXPRESSIONS = """
status::text || 'x'
price::int
CAST(status AS DOUBLE) / 3
TRY_CAST(path AS INTEGER)
ts::date
day >= DATE '2024-01-16'
ts < TIMESTAMP '2024-02-28 03:00:00'
day + INTERVAL 1 MONTH
ts - INTERVAL '36 hours'
day - 7
day - DATE '2024-01-01'
day < now() - INTERVAL 30 DAY
date_trunc('week', day)
date_trunc('quarter', ts)
time_bucket(INTERVAL '6 hours', ts)
time_bucket(INTERVAL '2 months', day)
extract(year FROM day)
extract(dow FROM ts)
extract(epoch FROM date_trunc('hour', ts))
date_part('week', day)
date_diff('month', day, ts)
date_diff('hour', day, ts)
strftime(date_trunc('hour', ts), '%Y-%m-%d %H:%M %a %b %j')
dayname(day)
make_date(year(day), month(day), 1)
path ILIKE '/api%'
path NOT ILIKE '%USERS'
regexp_matches(path, 'v[0-9]')
regexp_extract(path, '/(\\w+)/', 1)
regexp_replace(path, '[aeiou]', '_', 'g')
concat(path, '-', status, mobile)
concat_ws('/', zip, path)
split_part(path, '/', 2)
starts_with(path, '/api')
left(path, 5)
right(path, -2)
lpad(zip, 8, 'xy')
greatest(status, 404, price)
least(day, DATE '2024-01-01')
if(mobile, 'm', 'd')
coalesce(mobile, false)
mobile IS NOT TRUE
round(status, -2)
round(price * 77, -1)
status // 100
mod(price, 2)
status IS DISTINCT FROM 404
status NOT IN (200, 404)
CAST(zip AS TEXT) BETWEEN '01' AND '5'
zip BETWEEN '01000' AND '50000'
CASE zip WHEN '00501' THEN 1 WHEN '501' THEN 2 END
ms IS NULL
""".strip().splitlines()


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_expression_groups_the_same_rows(both, expression):
    sql = f"SELECT {expression} AS x, count(*) FROM sketch GROUP BY 1"
    assert both.ours(sql) == both.duckdbs(sql)


BY_DAY = "(SELECT day, sum(bytes) AS b, count(*) AS n FROM sketch GROUP BY day)"
QUERIES = [
    "SELECT zip, mobile, count_if(status >= 500), avg(ms) FROM sketch GROUP BY ALL",
    "SELECT zip, sum(bytes) AS b, count(*) AS n, b / n AS mean FROM sketch GROUP BY zip",
    "SELECT zip, count(*) FROM sketch WHERE ms IS NULL AND mobile GROUP BY 1",
    "SELECT sum(ms), count(*) FROM sketch WHERE ms IS NOT NULL OR status = 404",
    "SELECT min(day), max(ts), min(path), max(status), count(DISTINCT price) FROM sketch",
    "SELECT zip, count(DISTINCT status), max(day) FILTER (WHERE mobile) FROM sketch GROUP BY 1",
    "SELECT min(bytes), max(ms) FROM sketch",
    "WITH b AS (SELECT * FROM sketch WHERE status >= 500) SELECT zip, avg(ms) FROM b GROUP BY 1",
    "SELECT z, sum(kb) FROM (SELECT left(zip, 1) z, bytes / 1000 kb FROM sketch) GROUP BY z",
    f"SELECT avg(b), max(n), count(*), median(n), stddev(b) FROM {BY_DAY}",
    f"SELECT a.day, a.b - z.b FROM {BY_DAY} a LEFT JOIN {BY_DAY} z ON z.day = a.day - 9",
    f"WITH d AS {BY_DAY} SELECT day FROM d WHERE b > (SELECT avg(b) FROM d)",
    f"SELECT day, b / sum(b) OVER (), b - lag(b) OVER (ORDER BY day) FROM {BY_DAY}",
    f"SELECT day, avg(n) OVER (ORDER BY day ROWS 2 PRECEDING) FROM {BY_DAY}",
    "SELECT day, sum(count(*)) OVER (ORDER BY day) FROM sketch GROUP BY day ORDER BY day DESC",
    """SELECT zip, status, sum(bytes) b FROM sketch GROUP BY 1, 2
       QUALIFY row_number() OVER (PARTITION BY zip ORDER BY b DESC) <= 2""",
    "SELECT zip, count(*) / (SELECT count(*) FROM sketch WHERE mobile) FROM sketch GROUP BY 1",
    """SELECT zip, (SELECT sum(bytes) FROM sketch i WHERE i.zip <= o.zip)
       FROM sketch o GROUP BY zip""",
    "SELECT count(*) FROM sketch WHERE day = (SELECT max(day) FROM sketch)",
    "SELECT zip, count(*) FROM sketch GROUP BY 1 UNION ALL SELECT 'all', count(*) FROM sketch",
    "SELECT status FROM plans EXCEPT SELECT status FROM sketch GROUP BY 1",
    "SELECT zip, mobile, grouping(zip, mobile), avg(ms) FROM sketch GROUP BY ROLLUP (zip, mobile)",
    "SELECT status, price, count(*) FROM sketch GROUP BY CUBE (status, price)",
    "SELECT day, zip, sum(bytes) FROM sketch GROUP BY GROUPING SETS ((day), (zip), ())",
    "SELECT plan, count(zip), sum(bytes) FROM plans LEFT JOIN sketch USING (status) GROUP BY 1",
    "SELECT plan, count(*) FROM sketch FULL JOIN plans USING (status) GROUP BY 1",
]


@pytest.mark.parametrize("sql", QUERIES)
def test_a_query_over_results_agrees(both, sql):
    assert both.ours(sql) == both.duckdbs(sql)


LEAVES = {
    "integer": ["status", "status", "200", "404", "500", "7"],
    "real": ["price", "price", "2.5", "0.002877", "1e1"],
    "text": ["path", "path", "'/'", "'/it''s'", "'/api/v1/users'"],
    "code": ["zip", "zip", "'02134'", "'10001'", "'00501'"],
    "date": ["day", "day", "DATE '2024-01-16'", "CAST('2024-02-03' AS DATE)"],
    "timestamp": ["ts", "ts", "TIMESTAMP '2024-02-28 03:00:00'"],
    "boolean": ["mobile", "true", "false"],
}
FORMS = {
    "integer": [
        "({integer} + {integer})",
        "({integer} % 7)",
        "length({text})",
        "month({date})",
        "hour({timestamp})",
        "({date} - {date})",
        "CAST({code} AS INTEGER)",
    ],
    "real": ["({real} * {integer})", "({real} / 2)", "abs({real})", "floor({real})"],
    "text": [
        "lower({text})",
        "({text} || {code})",
        "left({text}, 4)",
        "concat('/', {text}, {integer})",
    ],
    "code": ["('0' || substr({code}, 2))"],  # At one length, bytes and values have one order.
    "date": ["({date} + 9)", "CAST({timestamp} AS DATE)"],
    "timestamp": ["({timestamp} + INTERVAL 17 HOUR)", "CAST({date} AS TIMESTAMP)"],
    "boolean": [
        "({boolean} AND {boolean})",
        "({boolean} OR {boolean})",
        "(NOT {boolean})",
        "({integer} < {real})",
        "({date} >= {timestamp})",
        "({date} > '2024-01-16')",
        "({timestamp} <= '2024-02-28 03:00')",
        "({integer} = '404')",
        *(f"({{{kind}}} {sign} {{{kind}}})" for kind in LEAVES for sign in ("=", "<", ">=")),
        *(f"({{{kind}}} IS NOT DISTINCT FROM {{{kind}}})" for kind in LEAVES),
        *(f"({{{kind}}} IN ({{{kind}}}, {{{kind}}}))" for kind in LEAVES),
        *(f"({{{kind}}} BETWEEN {{{kind}}} AND {{{kind}}})" for kind in LEAVES),
    ],
}
FOR_ANY_TYPE = [
    "coalesce({same}, {same})",
    "nullif({same}, {same})",
    "greatest({same}, {same})",
    "CASE WHEN {boolean} THEN {same} ELSE {same} END",
    "CASE {code} WHEN {code} THEN {same} END",
]


class Writer:
    """Writes one query for each seed. Its style only adds what must change no answer."""

    def __init__(self, seed, hour, style=None):
        self.hour = hour
        self.draw = random.Random(seed)
        self.style = style

    def expression(self, kind, depth):
        if depth == 0 or self.draw.random() < 0.15:
            written = self.draw.choice(LEAVES[kind])
            written = self.hour if written == "ts" else written
        else:
            forms = FORMS[kind] if self.draw.random() < 0.7 else FOR_ANY_TYPE
            written, *holes = self.draw.choice(forms).replace("same", kind).split("{")
            for hole in holes:
                inner, after = hole.split("}")
                written += self.expression(inner, depth - 1) + after
        return f"({written})" if self.style == "brackets" else written

    def query(self):
        group = self.expression(self.draw.choice(list(LEAVES)), 2)
        where = self.expression("boolean", 3)
        weight = self.expression("real", 1)
        sums = "count(*) AS n, avg(ms) AS m, sum(bytes * {}) AS b"
        direct = f"SELECT {group} AS g, {sums.format(weight)} FROM sketch WHERE {where} GROUP BY 1"
        return {
            "aliases": f"""SELECT g, {sums.format("w")} FROM (SELECT {group} AS g, {where} AS keep,
                {weight} AS w, ms, bytes FROM sketch) AS named WHERE keep GROUP BY g""",
            "around the rows": direct.replace("FROM sketch", "FROM (SELECT * FROM sketch) AS s"),
            "around the answer": f"WITH answer AS ({direct}) SELECT * FROM (SELECT * FROM answer)",
            "over groups": f"""SELECT {group}, sum(n), sum(total) / sum(known), sum(b * {weight})
                FROM (SELECT day, ts, status, price, path, zip, mobile, count(*) n, sum(ms) total,
                count(ms) known, sum(bytes) b FROM sketch GROUP BY ALL) WHERE {where} GROUP BY 1""",
        }.get(self.style, direct)


def expect_agreement(both, seed, hour):
    sql = Writer(seed, hour).query()
    answer = both.ours(sql)
    assert answer == both.duckdbs(sql), sql
    for style in ["brackets", "aliases", "around the rows", "around the answer", "over groups"]:
        sql = Writer(seed, hour, style).query()
        assert both.ours(sql) == answer, sql


@pytest.mark.parametrize("seed", range(150))
def test_generated_queries_agree_however_they_are_written(both, seed):
    try:
        expect_agreement(both, seed, "ts")
    except subsum.UsageError as error:
        if "cuts through a bucket" not in str(error):
            raise
        expect_agreement(both, seed, "date_trunc('hour', ts)")
