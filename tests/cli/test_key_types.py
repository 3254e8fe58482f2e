import pytest


def build(cli, *values):
    cli.build([["k"], *([value] for value in values)], "--key", "k")


def matching(cli, where):
    return [key for (key,) in cli.rows(f"SELECT DISTINCT k FROM sketch WHERE {where} ORDER BY k")]


def test_numbers_compare_as_numbers(cli):
    build(cli, 90, 500, 1000, -3)
    assert matching(cli, "k >= 500") == [500, 1000]
    assert matching(cli, "k = '90'") == [90]


def test_a_stray_word_does_not_turn_numbers_into_text(cli):
    build(cli, 90, 500, 1000, "-", "NA")
    assert matching(cli, "k >= 500") == ["500", "1000"]
    assert matching(cli, "600 > sketch.k") == ["90", "500"]
    assert matching(cli, "k NOT BETWEEN 100 AND 999") == ["90", "1000"]
    assert matching(cli, "k IN (90, 'NA')") == ["90", "NA"]
    assert matching(cli, "k < '600'") == ["90", "500"]


@pytest.mark.parametrize(
    ("where", "keys"),
    [
        ("coalesce(k, 0) > 100", ["500"]),
        ("100 >= nullif(k, 'NA')", ["90"]),
        ("substr(k, 1, 1) IN (5, 6)", ["500"]),
        ("lower(k) != 90", ["500"]),
        ("CASE WHEN 1 THEN k END NOT BETWEEN -1 AND 100", ["500"]),
        ("substr(k, 1, 1) = '9'", ["90"]),
    ],
)
def test_functions_of_text_compare_with_numbers_by_value(cli, where, keys):
    build(cli, 90, 500, "NA")
    assert matching(cli, where) == keys


def test_booleans_work_as_booleans_and_keep_their_spelling(cli):
    build(cli, "true", "true", "true", "False", "NA")
    for where in (
        *("k", "(sketch.k)", "k = true", "1 = k", "k IS TRUE", "k IN (1)", "k > 0", "k = 'true'"),
        *("1 AND k", "k OR 0", "iif(k, 1, 0)", "CASE WHEN k THEN 1 END", "CAST(k AS int) = 1"),
        *("CASE k WHEN true THEN 1 END", "k LIKE 't%'", "k || '!' = 'true!'", "length(k) = 4"),
    ):
        assert matching(cli, where) == ["true"], where
    for where in ("NOT k", "k = false", "k IS FALSE", "k <> 1", "1 - k", "k NOT IN ('true', 'NA')"):
        assert matching(cli, where) == ["False"], where
    sql = "SELECT sum(k), avg(k), count(k), count(*) FILTER (WHERE k) FROM sketch"
    assert cli.rows(sql) == [(3, 0.75, 5, 3)]
    assert cli.json("top", "s.subsum", "--where", "k")[0]["k"] == "true"


@pytest.mark.parametrize(
    ("unit", "where", "rows"),
    [
        ("hour", "t >= '2013-06-01 12:00:00' AND t < '2013-06-02'", 1),
        ("hour", "t < datetime('2013-06-01 12:00')", 2),
        ("hour", "t = '2013-06-01 14:00+02:00'", 1),
        ("hour", "t IN ('2013-06-01 12:00:00.000', '2013-06-01 05')", 2),
        ("hour", "t LIKE '2013-06%' AND strftime('%H', t) >= 6", 1),
        ("day", "t >= '2013-06-01 00:00:00'", 3),
        ("month", "t BETWEEN '2013-06-01' AND '2013-06-30'", 2),
        ("month", "t = '2013-06'", 2),
        ("month", "t >= 2014", 1),
        ("year", "t >= '2014-01-01'", 1),
        ("year", "t < 2014", 3),
    ],
)
def test_times_compare_as_instants(cli, unit, where, rows):
    times = "t\n2013-05-31 23:10\n2013-06-01 05:10\n2013-06-01 12:10\n2014-01-01 00:10\n"
    cli.build(times, "--key", f"t:{unit}")
    assert cli.rows(f"SELECT count(*) FROM sketch WHERE {where}") == [(rows,)]


def test_values_that_only_resemble_one_instant_stay_apart(cli):
    build(cli, "1234-01", "1234/01/01", "1234-5", "1234-51")
    assert len(matching(cli, "true")) == 4


def test_codes_keep_their_zeros(cli):
    build(cli, "00123", "123", "90210")
    assert matching(cli, "k = '00123'") == ["00123"]
    assert matching(cli, "k = '123'") == ["123"]
    assert matching(cli, "k <= 123") == ["123", "00123"]


@pytest.mark.parametrize("where", ["k = '00123'", "k IN ('00123')", "k = '1.10'", "k = '1e2'"])
def test_a_code_never_matches_the_number_it_resembles(cli, where):
    build(cli, 123, 1.1, 100)
    assert matching(cli, where) == []


def test_long_ids_keep_every_digit(cli):
    build(cli, 1234567890123456789, 1234567890123456788)
    assert matching(cli, "k = 1234567890123456789") == [1234567890123456789]
    build(cli, 9999999999999999998, 9999999999999999999, 5)
    assert matching(cli, "k = 9999999999999999999") == ["9999999999999999999"]
    assert matching(cli, "k < 9999999999999999999") == ["5", "9999999999999999998"]


def test_decimals_keep_their_spelling(cli):
    build(cli, "17850.0", "2.5")
    assert matching(cli, "k = 17850") == [17850]
    assert (
        cli.run("query", "s.subsum", "SELECT DISTINCT k FROM sketch").stdout == b"k\n2.5\n17850.0\n"
    )
    build(cli, "2.50", "10.00")
    assert matching(cli, "k = 2.5") == ["2.50"]
    build(cli, "1.1", "1.10", "1.2")
    assert matching(cli, "true") == ["1.1", "1.10", "1.2"]


@pytest.mark.parametrize("join", ["JOIN t USING (k)", "JOIN t ON t.k = sketch.k", "NATURAL JOIN t"])
def test_joins_keep_codes_apart(cli, join):
    build(cli, 123)
    table = "t=" + cli.write("t.csv", "k,name\n00123,code\n123,number\n")
    assert cli.rows(f"SELECT name, count(*) FROM sketch {join} GROUP BY 1", "--table", table) == [
        ("number", 1)
    ]


def test_a_cast_joins_two_spellings_of_a_price(cli):
    build(cli, *(f"{cents / 100:.2f}" for cents in range(10, 5000, 10)))
    table = "t=" + cli.write(
        "t.csv", [["k"], ["other"], *([cents / 100] for cents in range(10, 5000, 10))]
    )
    sql = "SELECT count(*) FROM sketch JOIN t ON t.k = CAST(sketch.k AS REAL)"
    assert cli.rows(sql, "--table", table) == [(499,)]


def test_a_column_can_be_both_key_and_metric(cli):
    cli.build("n\n2\n2\n5\n", "--key", "n", "--sum", "n")
    assert cli.rows("SELECT sum(n), sum(n * n) FROM sketch WHERE n < 3") == [(4, 8)]


def test_awkward_column_names_stay_names(cli):
    cli.build('"a,b","x""); DROP",order\n1,2,3\n', "--key", '"a,b",x"); DROP', "--sum", "order")
    assert cli.rows('SELECT "a,b", sum("order") FROM sketch GROUP BY 1') == [(1, 3)]
    assert cli.json("top", "s.subsum")[0]['x"); DROP'] == 2


def test_no_rows_show_the_columns(cli):
    cli.build("k,n\na,2\n", "--key", "k", "--sum", "n")
    assert cli.run("query", "s.subsum", "SELECT * FROM sketch LIMIT 0").stdout == b"k,n\n"
