"""Answers that stay exact through junk, filters on time and merges."""

import collections

import pytest
from web_days import COLUMNS, HEADER, answers, day, exactly

EXACT = ("--exact", "time:hour+path+status")
MORNING = "time >= '2024-03-01 03:00' AND time < '2024-03-01 09:00'"
ERRORS = "SELECT count(*) FILTER (WHERE status >= 500) AS e, count(*) AS n FROM sketch WHERE "
DAYS = [day(number) for number in range(10)]


def build(cli, rows, *options, output="s.subsum"):
    return cli.build([HEADER, *rows], *COLUMNS, "--seed", 1, *options, output=output)


def errors(rows, path=None, hours=range(24)):
    passed = [row for row in rows if path in (None, row[2]) and int(row[0][11:13]) in hours]
    return [exactly(sum(row[3] >= 500 for row in passed), len(passed))]


def info(cli, *sketches):
    return cli.json("info", *sketches)[0]


@pytest.fixture(scope="module")
def days(module_cli):
    for number, rows in enumerate(DAYS):
        build(module_cli, rows, output=f"usual{number}")
        build(module_cli, rows, *EXACT, output=f"named{number}")
    return module_cli


def names(kind):
    return [f"{kind}{number}" for number in range(10)]


@pytest.mark.threaded
@pytest.mark.parametrize(
    "options",
    [
        ("--threads", 1),
        ("--threads", 4),
        ("--margins", 0),
        ("--bins", 100),
        ("--stratify", "status"),
    ],
)
def test_a_named_margin_answers_exactly(cli, options):
    rows = day(0, rows=150_000)
    build(cli, rows, *EXACT, "--exact", "time:day+status", *options)
    found = answers(cli, f"{ERRORS} {MORNING} AND path = '/pay'", "s.subsum")
    assert found == errors(rows, "/pay", range(3, 9))
    assert info(cli, "s.subsum")["exact_asked"] == ["time:hour+path+status", "time:day+status"]


def test_it_does_not_answer_for_less_than_its_bucket(days):
    sql = f"{ERRORS} time < '2024-03-01 03:30' AND path = '/pay'"
    [(*_, low, high)] = answers(days, sql, "named0")
    truth = sum(row[0] < "2024-03-01 03:30" and row[2] == "/pay" for row in DAYS[0])
    assert low < truth < high


def test_it_survives_unions_and_merges_that_overflow_it(days):
    sql = f"{ERRORS} hour(time) BETWEEN 3 AND 8 AND path = '/pay'"
    expected = errors([row for rows in DAYS for row in rows], "/pay", range(3, 9))
    assert answers(days, sql, *names("named")) == expected
    said = days.run("merge", *names("named"), "-o", "merged").stderr.decode()
    assert answers(days, sql, "merged") == expected
    assert "no room to stay exact by" in said
    assert "it keeps the heaviest values of path" in said
    assert "time:hour+path+status by path" in info(days, "merged")["lists"]


def test_it_survives_continuing(cli):
    build(cli, DAYS[0], *EXACT)
    cli.run("build", cli.write("next.csv", [HEADER, *DAYS[1]]), "--continue", "-o", "s.subsum")
    found = answers(cli, f"{ERRORS} hour(time) = 5 AND path = '/pay'", "s.subsum")
    assert found == errors(DAYS[0] + DAYS[1], "/pay", [5])


def test_it_cannot_be_added_once_rows_are_lost(cli):
    build(cli, DAYS[0])
    more = cli.write("next.csv", [HEADER, *DAYS[1]])
    said = cli.fails("build", more, "--continue", *EXACT, "-o", "s.subsum", status=1)
    assert "time:hour+path+status" in said


def test_a_merge_says_that_a_part_lacks_it(days):
    said = days.run("merge", "named0", "usual1", "-o", "mixed").stderr
    assert b"loses --exact time:hour+path+status, which some of the sketches lack" in said


@pytest.mark.threaded
def test_heavy_values_outlive_any_junk(cli):
    rows = day(0, rows=60_000, junk=240_000)
    source = cli.write("in.csv", [HEADER, *rows])
    said = cli.run("build", source, *COLUMNS, *EXACT, "-o", "s.subsum").stderr
    assert b"outgrown its 16384 cells, and keeps the heaviest values of path" in said
    for where, expected in [
        (f"{MORNING} AND path = '/pay'", errors(rows, "/pay", range(3, 9))),
        (f"{MORNING} AND path IN ('/pay')", errors(rows, "/pay", range(3, 9))),
        (MORNING, errors(rows, None, range(3, 9))),
    ]:
        assert answers(cli, ERRORS + where, "s.subsum") == expected


def test_heavy_values_that_follow_the_junk_lose_few_rows(cli):
    real = day(0, rows=30_000, junk=0)
    build(cli, day(0, rows=0, junk=150_000) + real, *EXACT, "--threads", 1)
    sql = f"SELECT count(*) FROM sketch WHERE {MORNING} AND path = '/pay' AND status < 600"
    [(_, low, high)] = answers(cli, sql, "s.subsum")
    [(*_, truth)] = errors(real, "/pay", range(3, 9))
    assert low <= truth <= high
    assert high - low < 2 * 12 * 150_000 / 100_000


def test_it_decays(cli):
    build(cli, DAYS[0], *EXACT, "--time", "time", "--half-life", "6h")
    [(*_, count, low, high)] = answers(cli, f"{ERRORS} {MORNING} AND path = '/pay'", "s.subsum")

    def hours(row):
        return sum(int(part) / 60**place for place, part in enumerate(row[0][11:].split(":")))

    passed = [row for row in DAYS[0] if row[2] == "/pay" and 3 <= hours(row) < 9]
    truth = sum(2 ** ((hours(row) - hours(DAYS[0][-1])) / 6) for row in passed)
    assert low == count == high == pytest.approx(truth)


@pytest.mark.parametrize(
    ("margin", "cause"),
    [("path+colour", "colour"), ("time:second+path", "time"), ("path+bytes", "bytes")],
)
def test_a_margin_that_the_keys_cannot_give_is_refused(cli, margin, cause):
    rows = cli.write("in.csv", [HEADER, *DAYS[0][:5]])
    assert cause in cli.fails("build", rows, *COLUMNS, "--exact", margin, "-o", "s", status=2)


def test_by_default_a_pair_outlives_junk(days):
    assert answers(days, f"{ERRORS} path = '/pay'", "usual0") == errors(DAYS[0], "/pay")


def test_junk_does_not_give_its_place_to_a_larger_pair(cli):
    rows = [(*row[:4], row[4] % 45, row[1] % 40) for row in DAYS[0]]
    cli.build([(*HEADER, "city"), *rows], "--key", "ip,path,status,bytes,city", "--margins", 2300)
    assert answers(cli, f"{ERRORS} path = '/pay'", "s.subsum") == errors(rows, "/pay")


def test_by_default_a_filter_on_hours_keeps_a_rate_exact(days):
    assert answers(days, ERRORS + MORNING, "usual0") == errors(DAYS[0], None, range(3, 9))


def test_by_default_days_stay_exact_through_merges(days):
    said = days.run("merge", *names("usual")[:4], "-o", "first").stderr
    days.run("merge", "first", *names("usual")[4:], "-o", "all")
    totals = collections.Counter(row[0][:10] for rows in DAYS for row in rows)
    found = answers(days, "SELECT time::date, count(*) FROM sketch GROUP BY 1 ORDER BY 1", "all")
    assert found == [(date, *exactly(count)) for date, count in sorted(totals.items())]
    months = answers(days, "SELECT month(time), count(*) FROM sketch GROUP BY 1", "all")
    assert months == [(3, *exactly(totals.total()))]
    assert b"no room to stay exact by" in said


@pytest.mark.parametrize("bucket", ["minute", "day"])
@pytest.mark.parametrize("bins", [100, 4096])
def test_by_default_ten_years_keep_their_days(cli, bucket, bins):
    options = ("--key", f"time:{bucket},user", "--bins", bins)
    for part in range(2):
        seconds = range(10**9 + 1825 * 86_400 * part, 10**9 + 1825 * 86_400 * (part + 1), 1440)
        cli.build([("user", "time"), *enumerate(seconds)], *options, output=f"{part}")
    cli.run("merge", "0", "1", "-o", "all")
    found = answers(cli, "SELECT time::date, count(*) FROM sketch GROUP BY 1 ORDER BY 1", "all")
    assert [row[1:] for row in found[1:-1]] == [exactly(60)] * 3649


def test_a_noisy_answer_names_the_margin_that_settles_it(days):
    sql = f"{ERRORS} {MORNING} AND path = '/pay'"
    assert b"build with --exact time:hour+path+status," in days.run("query", "usual0", sql).stderr
    assert days.run("query", "named0", sql).stderr == b""


@pytest.mark.parametrize(
    ("rare", "kinds", "is_advised"), [(0, "0, 9", False), (50, "0, 9", True), (50, "0, 1", False)]
)
def test_strata_are_advised_only_for_rare_values(cli, rare, kinds, is_advised):
    rows = [(9 if user < rare else user % 3, user) for user in range(20_000)]
    cli.build([("kind", "user"), *rows], "--key", "kind,user", "--bins", 500, "--seed", 1)
    sql = f"SELECT count(*) FROM sketch WHERE kind IN ({kinds}) AND user < 60"
    said = cli.run("query", "s.subsum", sql).stderr
    assert b"--exact kind+user" in said
    assert (b"--stratify" in said) == is_advised
    assert (b"kind, for its values with under 1250 rows" in said) == is_advised
