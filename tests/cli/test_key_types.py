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
    assert matching(cli, "k < '6'") == ["500", "1000", "-"]


def test_codes_keep_their_zeros(cli):
    build(cli, "00123", "123", "90210")
    assert matching(cli, "k = '00123'") == ["00123"]
    assert matching(cli, "k = 123") == ["123"]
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
        cli.run("query", "s.subsum", "SELECT DISTINCT k FROM sketch").stdout == b"k\n17850.0\n2.5\n"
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


def test_joins_match_two_spellings_of_a_price(cli):
    build(cli, *(f"{cents / 100:.2f}" for cents in range(10, 5000, 10)))
    table = "t=" + cli.write(
        "t.csv", [["k"], ["other"], *([cents / 100] for cents in range(10, 5000, 10))]
    )
    assert cli.rows("SELECT count(*) FROM sketch JOIN t USING (k)", "--table", table) == [(499,)]


def test_a_column_can_be_both_key_and_metric(cli):
    cli.build("n\n2\n2\n5\n", "--key", "n", "--sum", "n")
    assert cli.rows("SELECT sum(n), sum(n * n) FROM sketch WHERE n < 3") == [(4, 8)]


def test_awkward_column_names_stay_names(cli):
    cli.build('"a,b","x""); DROP",order\n1,2,3\n', "--key", '"a,b",x"); DROP', "--sum", "order")
    assert cli.rows('SELECT "a,b", sum("order") FROM sketch GROUP BY 1') == [(1, 3)]
    assert cli.json("top", "s.subsum")[0]['x"); DROP'] == 2
