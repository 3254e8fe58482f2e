"""The extension under the server's plans: parallel, windowed, nested and cancelled."""

import math
import statistics

import psycopg
import pytest
from postgres_session import BUILD, LOAD

pytest_plugins = ["postgres_session"]


def test_null_keys_under_a_parallel_plan(db):
    db.run("CREATE TABLE nulls AS SELECT NULL::text k FROM generate_series(1, 500000)")
    [[data]] = db.in_parallel("SELECT subsum_build(n, '{k}')::bytea FROM nulls n")
    assert db.rows("SELECT key, low, high, rank FROM subsum_top(%s::subsum)", data) == [
        ([None], 5e5, 5e5, 1)
    ]


def test_parallel_states_keep_their_rows_and_limits(db):
    sql = f"SELECT day, {BUILD}::bytea FROM events e GROUP BY day"
    for _, data in db.in_parallel(sql, '{"bins": 64}'):
        info = db.rows("SELECT rows, bins, bins_used FROM subsum_info(%s::subsum)", data)
        assert info == [(6000, 64, 64)]
    db.run("""CREATE TABLE many WITH (parallel_workers = 2) AS
        SELECT subsum_build(t, '{n}') AS s FROM (SELECT generate_series(1, 600000) n) t
        GROUP BY n % 2000; ANALYZE many""")
    [[data]] = db.in_parallel("""SELECT subsum_merge(s, '{"bins": 99}')::bytea FROM many""")
    assert db.rows("SELECT rows, bins FROM subsum_info(%s::subsum)", data) == [(600_000, 99)]


def test_parallel_builds_are_unbiased(db):
    sql = """SELECT (subsum_count(bin, visitor > 1000)).estimate
        FROM subsum_bins(%s::subsum) AS (bin subsum_bin, visitor int)"""
    build = f"SELECT {BUILD}::bytea FROM events e"
    found = [
        db.value(sql, *db.in_parallel(build, f'{{"bins": 32, "seed": {seed}}}')[0])
        for seed in range(30)
    ]
    truth = db.value("SELECT count(*) FROM events WHERE visitor > 1000")
    # Which worker gets which rows is not fixed by the seed, so the tolerance is wide.
    assert abs(statistics.mean(found) - truth) < 6 * statistics.stdev(found) / math.sqrt(30)


def test_a_merge_as_a_sliding_window(db):
    assert db.rows("""
        SELECT rows FROM (
            SELECT day, subsum_merge(s) OVER (ORDER BY day ROWS 6 PRECEDING) w FROM daily) d,
            subsum_info(w) ORDER BY day""") == [(6000 * min(day, 7),) for day in range(1, 11)]


@pytest.mark.unsanitized
@pytest.mark.parametrize("other_plan", ["enable_sort", "enable_hashagg"])
def test_many_groups_take_modest_memory(db, other_plan):
    db.run(f"SET {other_plan} = off")
    before = db.megabytes("VmHWM")
    sql = """SELECT count(s) FROM (SELECT subsum_build(e, '{k}', '{k}') s
        FROM (SELECT generate_series(1, 100000) k) e GROUP BY k) t"""
    assert db.value(sql) == 100_000
    assert db.megabytes("VmHWM") - before < 50


@pytest.mark.unsanitized
def test_finished_failed_and_cancelled_queries_leave_no_memory_behind(db):
    def queries():
        db.run(f"SELECT {BUILD} FROM events e WHERE day < 3", "{}")
        db.run("""SELECT subsum_sum(bin, 'cost') FROM daily,
            subsum_bins(s) AS (bin subsum_bin, visitor int) GROUP BY day""")
        mixed = "SELECT subsum_count(bin) FROM daily, subsum_bins(s) AS (bin subsum_bin)"
        assert "several sketches" in db.fails(mixed)
        db.run("SELECT subsum_top(subsum_merge(s)) FROM daily")
        with pytest.raises(psycopg.errors.QueryCanceled, match="statement timeout"):
            db.run("""SET LOCAL statement_timeout = 40; SELECT subsum_build(e, '{k}')
                FROM (SELECT generate_series(1, 1000000000) k) e""")

    for _ in range(5):
        queries()
    before = db.megabytes("RssAnon")
    for _ in range(40):
        queries()
    assert db.megabytes("RssAnon") - before < 12


def test_top_stops_at_a_timeout(db):
    db.run("""CREATE TEMP TABLE wide AS SELECT subsum_build(e, '{k}', '{}', '{"bins": 100000}') s
        FROM (SELECT generate_series(1, 300000) k) e""")
    with pytest.raises(psycopg.errors.QueryCanceled, match="statement timeout"):
        db.run("SET LOCAL statement_timeout = 5; SELECT subsum_top(s) FROM wide")
    assert len(db.rows("SELECT subsum_top(s, 3) FROM wide")) == 3


def test_margins_and_strata_survive_parallel_workers(db):
    db.run(
        """CREATE TABLE rare AS SELECT id, CASE WHEN id % 6000 = 0 THEN 9 ELSE id % 3 END AS kind
        FROM generate_series(1, 60000) id"""
    )
    build = "SELECT subsum_build(r, '{kind,id}', '{}', %s)::bytea FROM rare r"
    [[sketch]] = db.in_parallel(build, '{"bins": 256, "stratify": "kind"}')
    count = "SELECT (subsum_count(bin)).* FROM subsum_bins(%s::subsum"
    by_kind = count + ") AS (bin subsum_bin, kind int) WHERE kind = 1"
    assert db.rows(by_kind, sketch) == [(20_000,) * 3]
    by_key = count + ", grouped => true) AS (bin subsum_bin, kind int, id int) WHERE id = 6000"
    assert db.rows(by_key, sketch) == [(1, 1, 1)]


def test_a_named_margin_survives_parallel_workers(db):
    db.run(
        """CREATE TABLE three AS SELECT id, id % 3 a, id % 4 b, id % 5 c
        FROM generate_series(1, 60000) id"""
    )
    build = "SELECT subsum_build(t, '{a,b,c,id}', '{}', %s)::bytea FROM three t"
    [[sketch]] = db.in_parallel(build, '{"bins": 256, "exact": ["a+b+c"]}')
    question = "SELECT count(*) n FROM sketch WHERE a + b + c = 0"
    [[found]] = db.rows("SELECT subsum_query_json(%s::subsum, %s)", sketch, question)
    assert found == [{"n": 1000, "n_low": 1000, "n_high": 1000}]


def test_query_json_stops_at_a_timeout(db):
    endless = "WITH g AS (SELECT DISTINCT k FROM sketch) SELECT count(*) FROM g a, g b, g c, g d"
    with pytest.raises(psycopg.errors.QueryCanceled, match="statement timeout"):
        db.run(f"""SET LOCAL statement_timeout = 300;
            SELECT subsum_query_json(subsum_build(e, '{{k}}'), '{endless}')
            FROM (SELECT generate_series(1, 2000) k) e""")


def test_a_merge_on_the_inner_side_of_a_nested_loop(db):
    sql = """SELECT (subsum_count(bin)).estimate FROM generate_series(1, 3) n,
        LATERAL (SELECT subsum_merge(s) s FROM daily WHERE day > -n) week,
        subsum_bins(s) AS (bin subsum_bin, visitor int)"""
    assert "loops=3" in "".join(
        line for [line] in db.rows("EXPLAIN ANALYZE " + sql) if "Aggregate" in line
    )
    assert db.value(sql) == pytest.approx(180_000, rel=0.01)


@pytest.mark.parametrize(
    "rows", ["wide w", "(SELECT * FROM wide) w", "wide w JOIN (SELECT 1) one ON true"]
)
def test_a_build_fetches_only_its_own_columns(db, rows):
    db.run(LOAD)
    db.run("""CREATE TEMP TABLE wide (gone int, k int, body text, x int);
        ALTER TABLE wide DROP gone, ALTER body SET STORAGE EXTERNAL;
        INSERT INTO wide SELECT i % 2, repeat('x', 9000), i FROM generate_series(1, 300) i""")
    sql = f"SELECT subsum_build(w, ARRAY['k'], '{{x}}') s FROM {rows}"
    [plan] = db.value("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) " + sql)
    assert plan["Plan"]["Local Hit Blocks"] < 10
    top = f"SELECT key, estimate FROM subsum_top(({sql}), metric => 'x')"
    assert db.rows(top) == [(["0"], 22650), (["1"], 22500)]


def test_a_row_that_an_outer_join_makes_up_is_not_counted(db):
    db.run(LOAD)
    assert (
        db.value("""SELECT subsum_info_json(subsum_build(d, '{day}')) -> 'rows'
        FROM generate_series(8, 20) n LEFT JOIN daily d ON day = n""")
        == 2
    )
