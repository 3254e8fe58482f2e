"""Whether a row passes depends on that row and the expression alone."""

import random

import pytest
import subsum

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# A column takes its values from one or more of these, so that its parts differ in type.
KINDS = [
    ["0", "1", "3", "7", "10", "-7", "2024", "1710028800", "9007199254740991"],
    ["7.0", "2.5", "0.5", "10.0", "1.1", "1e-07", "0.30000000000000004"],
    ["007", "03", "2.50", "1.10", "7.00", "-0", "12345678901234567890"],
    ["+7", ".5", "1e1", "$7", "(7)", "1,234.5", " 7"],
    ["true", "false", "t", "f", "TRUE"],
    ["2024-03-10", "2024-03-01", "2023-12-31"],
    ["2024-03", "2024-03-10T00:00:00Z", "2024-03-10 01:00:00+01:00", "2024-03-10 08:30:00.5"],
    ["10.0.0.9", "10.0.0.10", "9.255.0.1", "::1", "10.0.0.9:80"],
    ["NA", "-", "", None],
    ["abc", "12ms", "yes", "present", "0000-00-00", "2024-02-31", "10/Mar/2024:00:00:00 +0000"],
]
LEAVES = {
    "value": ["a", "a", "b"],
    "number": ["0", "1", "3", "7", "2.5", "1.1", "7.0", "2024", "12345678901234567890"],
    "string": [f"'{value}'" for kind in KINDS for value in kind[:4] if value is not None],
    "sign": ["=", "=", "<>", "<", "<=", ">", ">=", "IS", "IS NOT"],
    "test": ["a", "b IS NULL", "a = b", "a < b"],
}
FORMS = {
    "value": [
        "coalesce({value}, {string})",
        "coalesce({value}, {number})",
        "coalesce({value}, {value})",
        "nullif({value}, {string})",
        "nullif({value}, {number})",
        "CASE WHEN {test} THEN {value} ELSE {value} END",
        "greatest({value}, {value})",
        "lower({value})",
        "substr({value}, 1, 2)",
        "({value} || '')",
        "CAST({value} AS TEXT)",
        "subnet({value}, 24)",
    ],
    "number": [
        "(1 * {value} + 1)",  # Alone, + would take a column of dates for dates.
        "({value} / 2.0)",
        "({value} // 2)",
        "({value} % 2)",
        "abs({value})",
        "length({value})",
        "length({value} * 2)",
        "TRY_CAST({value} AS INTEGER)",
        "TRY_CAST({value} AS REAL)",
        "CAST({value} AS INTEGER)",
        "month(TRY_CAST({value} AS DATE))",
    ],
    "test": [
        *["({value} {sign} {number})", "({value} {sign} {string})"] * 3,
        "({string} {sign} {value})",
        "({value} {sign} {value})",
        "({number} {sign} {number})",
        "({value} {sign} DATE '2024-03-10')",
        "({value} {sign} true)",
        "({value} IN ({number}, {number}, {string}))",
        "({value} NOT IN ({string}, {string}))",
        "({value} BETWEEN {string} AND {string})",
        "({value} LIKE '%.0')",
        "coalesce({value}, false)",
        "(NOT {test})",
        "({test} AND {test})",
        "({test} OR {test})",
    ],
}


def expression(draw, kind, depth):
    if kind not in FORMS or depth == 0 or (kind != "test" and draw.random() < 0.6):
        return draw.choice(LEAVES[kind])
    written, *holes = draw.choice(FORMS[kind]).split("{")
    for hole in holes:
        inner, after = hole.split("}")
        written += expression(draw, inner, depth - 1) + after
    return written


def sketch_of(rows):
    return subsum.build(
        dict(zip(["id", "a", "b"], zip(*rows, strict=True), strict=True)), ["id", "a", "b"]
    )


def passing(sketch, where="true"):
    answer = sketch.query(f"SELECT id, count(*) AS n FROM sketch WHERE {where} GROUP BY id")
    assert all(row["n_low"] == row["n_high"] == 1 for row in answer.to_pylist())
    return answer["id"].to_pylist()


@pytest.mark.parametrize("seed", range(60))
def test_rows_parts_unions_and_merges_agree(tmp_path, seed):
    draw = random.Random(seed)
    column_kinds = [draw.sample(KINDS, draw.randint(1, 4)) for _ in "ab"]
    parts = []
    for part in range(3):
        a, b = (draw.choice(kinds) for kinds in column_kinds)
        parts.append([(f"r{part}{n}", draw.choice(a), draw.choice(b)) for n in range(3)])
    rows = [row for part in parts for row in part]
    path = tmp_path / "rows.csv"
    fields = [[r"\N" if value is None else f'"{value}"' for value in row] for row in rows]
    path.write_text("id,a,b\n" + "".join(",".join(row) + "\n" for row in fields))
    alone = [sketch_of([row]) for row in rows]
    sketches = [sketch_of(part) for part in parts]
    wholes = [sketch_of(rows), subsum.Snapshot(sketches), subsum.merge(sketches)]
    answered = 0
    for _ in range(25):
        where = expression(draw, "test", 3)
        try:
            expected = [name for sketch in alone for name in passing(sketch, where)]
        except subsum.UsageError:
            continue  # As for a word in arithmetic.
        answered += 1
        assert [name for part in sketches for name in passing(part, where)] == expected, where
        for whole in wholes:
            assert passing(whole, where) == expected, where
        assert passing(subsum.build(path, "id", where=where)) == expected, where
        # A condition that a query never reaches may fail here, on a row that does not pass.
        derive = f"x=CASE WHEN {where} THEN 1 END"
        derived = subsum.build(path, ["id", "x"], derive=derive, skip_bad_rows=True)
        assert passing(derived, "x = 1") == expected, where
    assert answered > 10
