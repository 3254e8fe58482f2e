"""What the extension answers: the same as SQL on the rows, or as the command."""

from datetime import UTC, datetime

import pytest
from conftest import sql_examples

pytest_plugins = ["postgres_session"]


def test_no_rows_give_null(db):
    assert db.rows("""
        SELECT (SELECT subsum_build(e, '{country}') FROM events e WHERE false),
            (SELECT subsum_build(e, '{country}') FILTER (WHERE false) FROM events e),
            (SELECT subsum_merge(s) FILTER (WHERE false) FROM daily),
            (SELECT subsum_merge(NULL::subsum)),
            (SELECT subsum_count(bin) FROM subsum_bins(NULL) AS (bin subsum_bin))""") == [
        (None,) * 5
    ]
    sql = "SELECT subsum_build(e, '{country}') FILTER (WHERE day < 0) FROM events e"
    assert db.in_parallel(sql) == [(None,)]


def test_a_sketch_that_fits_gives_the_exact_answers(db):
    assert db.rows("""
        SELECT country, (subsum_count(bin)).*, (subsum_sum(bin, 'cost')).*,
            round((subsum_avg(bin, 'cost')).estimate::numeric, 9)
        FROM subsum_bins((SELECT subsum_build(e, '{country,status}', '{cost}') FROM events e))
            AS (bin subsum_bin, status int, country text)
        WHERE status >= 500 GROUP BY 1 ORDER BY 1""") == db.rows("""
        SELECT country, count(*), count(*), count(*), sum(cost), sum(cost), sum(cost),
            round(avg(cost)::numeric, 9)
        FROM events WHERE status >= 500 GROUP BY 1 ORDER BY 1""")


@pytest.mark.parametrize(
    ("columns", "grouped", "rest"),
    [
        (", country text", True, "GROUP BY country ORDER BY country"),
        (
            ", country text, status int",
            False,
            "WHERE status > 400 GROUP BY country ORDER BY country",
        ),
        (", visitor int", False, "WHERE visitor % 3 = 1"),
        ("", False, ""),
    ],
)
def test_the_command_gives_the_same_intervals(db, cli, stored, columns, grouped, rest):
    ours = db.rows(f"""
        SELECT (subsum_count(bin)).*, (subsum_sum(bin, 'cost')).*, (subsum_avg(bin, 'cost')).*
        FROM whole, subsum_bins(s, grouped => {grouped}, confidence => 0.9)
            AS (bin subsum_bin{columns}) {rest}""")
    sql = f"SELECT count(*), sum(cost), avg(cost) FROM sketch {rest}"
    theirs = cli.json("query", stored, sql, "--confidence", 0.9)
    assert ours == [pytest.approx(tuple(row.values())) for row in theirs]
    assert (ours[0][1] < ours[0][2]) == bool(columns)


def test_a_filter_that_matches_no_bin_has_an_upper_bound(db, cli, stored):
    [ours] = db.rows("""
        SELECT (subsum_count(bin, country = 'zz')).*, (subsum_avg(bin, 'cost', country = 'zz')).*
        FROM whole, subsum_bins(s, grouped => true) AS (bin subsum_bin, country text)""")
    [theirs] = cli.json(
        "query", stored, "SELECT count(*), avg(cost) FROM sketch WHERE country = 'zz'"
    )
    assert ours == pytest.approx(tuple(theirs.values()))
    assert ours[0] == 0 < ours[2]


def test_a_join_selects_and_repeats_bins(db):
    sql = """SELECT (subsum_count(bin)).* FROM whole,
        subsum_bins(s) AS (bin subsum_bin, country text) JOIN unnest(%s::text[]) t(country)
        USING (country)"""
    [once], [twice] = db.rows(sql, ["c1", "c2"]), db.rows(sql, ["c1", "c2"] * 2)
    truth = db.value("SELECT count(*) FROM events WHERE country IN ('c1', 'c2')")
    assert once[1] < truth < once[2]
    assert twice == pytest.approx([2 * value for value in once], rel=0.01)


def test_top_is_the_commands(db, cli, stored):
    ours = db.rows(
        "SELECT key[1], estimate, low, high FROM whole, subsum_top(s, 5, '{country}', 'cost')"
    )
    theirs = cli.json("top", stored, "--by", "country", "--sum", "cost", "-k", 5)
    assert ours == [pytest.approx(tuple(row.values())[:4]) for row in theirs]


def test_decay(db):
    sql = """SELECT estimate FROM subsum_top((
        SELECT subsum_build(e, '{k}', '{}', '{"time": "t", "half_life": "1d"}')
        FROM (VALUES (1, date '2024-01-01'), (1, '2024-01-02')) e(k, t)), at => %s)"""
    assert db.value(sql, None) == 1.5
    assert db.value(sql, datetime(2024, 1, 3, tzinfo=UTC)) == 0.75


def test_top_takes_a_number_with_and_without_its_point_as_one_group(db):
    rows = "(VALUES ('17850'), ('17850.0'), ('5')) e (k)"
    sql = f"SELECT * FROM subsum_top((SELECT subsum_build(e, '{{k}}') FROM {rows}))"
    assert [row[:2] for row in db.rows(sql)] == [(["17850"], 2), (["5"], 1)]


COUNTRIES = "AS (bin subsum_bin, country text)"


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        (
            "subsum_build(e, '{land}') FROM events e",
            "no column 'land'; its columns are day, country",
        ),
        ("subsum_build(e, '{}') FROM events e", "at least one key"),
        ("subsum_build(e, '{day}', '{country}') FROM events e", "must have a numeric"),
        ("subsum_build(e, '{k}', '{k}') FROM (SELECT 'NaN'::float k) e", "metric 'k' is nan"),
        ("subsum_build(e, '{k}', '{k}') FROM (SELECT 'NaN'::numeric k) e", "metric 'k' is 'NaN'"),
        ("subsum_build(e, '{k:day}') FROM (SELECT 'infinity'::date k) e", "not clearly a time"),
        ("subsum_query_json(s, 'SELECT land FROM sketch') FROM whole", "unknown column 'land'"),
        ("subsum_query_json(s, 'SELECT 1', NULL) FROM whole", "confidence cannot be NULL"),
        ("subsum_merge(s, '[]') FROM whole", "must be a JSON object"),
        (
            "subsum_build(e, ARRAY['day'], '{}', '{\"bin\": 1}') FROM events e",
            "option takes one of bins",
        ),
        ("subsum_build(e, '{day}', '{}', '{\"bins\": -1}') FROM events e", "whole number"),
        (
            "subsum_build(e, '{day}', '{}', jsonb_build_object('seed', day)) FROM events e",
            "same throughout a group",
        ),
        (
            "* FROM whole, subsum_bins(s) AS (bin subsum_bin, cost int)",
            "'cost' is not a key column; the sketch has keys country",
        ),
        ("* FROM whole, subsum_bins(s) AS (country text)", "must start with a subsum_bin"),
        (f"subsum_count(bin) FROM daily, subsum_bins(s) {COUNTRIES}", "several sketches"),
        (f"subsum_count(bin) FROM whole, subsum_bins(s, true) {COUNTRIES}", "'country' varies"),
        (
            f"subsum_sum(bin, 'price') FROM whole, subsum_bins(s) {COUNTRIES}",
            "'price' is not a metric; the sketch has keys country, status, visitor; metrics cost",
        ),
        ("subsum_count('1:1')", "only for the query"),
        ("subsum_top(s, 0) FROM whole", "at least 1"),
    ],
)
def test_mistakes_are_named(db, sql, message):
    assert message in db.fails("SELECT " + sql)


def test_the_manuals_examples_run(db):
    db.run("CREATE SCHEMA manual; SET search_path = manual, public")
    for block in sql_examples("postgres.md"):
        result = db.run(block.replace("CREATE EXTENSION", "CREATE EXTENSION IF NOT EXISTS"))
        assert result.description is None or result.fetchone()[-1] is not None


def test_query_json_is_the_commands_with_its_notes(db, cli, stored):
    sql = "SELECT visitor, sum(cost) FROM sketch GROUP BY 1"
    notes = []
    db.connection.add_notice_handler(lambda notice: notes.append(notice.message_primary))
    ours = db.value("SELECT subsum_query_json(s, %s, 0.8)::text FROM whole", sql)
    theirs = cli.run("query", stored, sql, "--confidence", 0.8, "--format", "json")
    assert ours == theirs.stdout.decode()
    assert notes
    assert all(note.removeprefix("subsum: ") in theirs.stderr.decode() for note in notes)
    assert [db.value("SELECT subsum_info_json(s) FROM whole")] == cli.json("info", stored)
    assert db.rows("SELECT subsum_query_json(NULL, ''), subsum_query_json(s, NULL) FROM whole") == [
        (None, None)
    ]


def test_a_merge_applies_a_resolution_that_its_parts_lack(db):
    [[resolution, bins]] = db.rows("""SELECT resolution, bins_used
        FROM subsum_info((SELECT subsum_merge(s, '{"resolution": 0.05}') FROM daily))""")
    assert resolution == 0.05
    assert bins < 100
