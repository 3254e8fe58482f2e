"""freeze.py DIRECTORY: writes a sketch of every kind in today's format, with its answers.

It is run once for each format version. What it wrote is never written again.
"""

import json
import random
import sys
import warnings
from pathlib import Path

import subsum
import subsum.classic

KEYS = ["kind", "id"]


def events(seed, rows=3000, signed=False):
    draws = random.Random(seed)
    for row in range(rows):
        number = int(1000 ** draws.random())
        amount = round(draws.gauss(0, 50) if signed else draws.expovariate(0.1), 2)
        yield {
            "kind": "abc"[number % 3],
            "id": number,
            "amount": None if row % 11 == 0 else amount,
            "units": row % 4,
            "at": 1_700_000_000 + 60 * row,
        }


def sampled(seed, metrics=("amount",), keys=KEYS, signed=False, **options):
    return subsum.build(list(events(seed, signed=signed)), keys, metrics, 12, seed, **options)


def exact():
    rows = [
        (None, "00123", "1.5"),
        ("", "9223372036854775807", "-2"),
        ("NULL", "café", None),
        ("NULL", "café", "1e15"),
        ("a", 'a long value, with "quotes"\nand a line break' * 3, "0.4"),
        ("a", "bad", "not a number"),
    ]
    with warnings.catch_warnings(action="ignore"):
        return subsum.build(rows, KEYS, "amount", seed=1, skip_bad_rows=True)


def classic(unbiased):
    summary = subsum.classic.SpaceSaving(12, unbiased=unbiased, seed=1)
    for event in events(8):
        summary.update(event["id"])
    return summary.sketch("id")


def every_kind():
    return {
        "empty": subsum.Sketch(KEYS, "amount", seed=1),
        "exact": exact(),
        "sampled": sampled(1, ["amount", "units"]),
        "signed": sampled(2, signed=True),
        "decayed": sampled(3, keys=["kind", "at:hour"], time="at", half_life="6h"),
        "merged": subsum.merge([sampled(4), sampled(5), sampled(5), exact()], bins=12, seed=1),
        "splitting": sampled(6, [], reduction="splitting", resolution=0.125, workspace=64),
        "priority": sampled(7, reduction="priority"),
        "classic": classic(unbiased=True),
        "misra-gries": classic(unbiased=False),
    }


def questions(sketch):
    """The totals, the groups of the first column, and every bin."""
    keys = [key.partition(":")[0] for key in sketch.keys]
    aggregates = ["count(*)"]
    aggregates += [f"{name}({metric})" for metric in sketch.metrics for name in ("sum", "avg")]
    for by in (keys[:count] for count in range(len(keys) + 1)):
        sql = f"SELECT {', '.join(by + aggregates)} FROM sketch"
        sql += f" GROUP BY {', '.join(by)}" if by else ""
        rows = [list(row.values()) for row in sketch.query(sql).to_pylist()]
        yield {"by": by, "sql": sql, "rows": rows}


def main(directory):
    directory.mkdir()
    for name, sketch in every_kind().items():
        sketch.save(directory / f"{name}.subsum")
        stored = subsum.load(directory / f"{name}.subsum")
        expected = {"info": stored.info(), "questions": list(questions(stored))}
        text = json.dumps(expected, ensure_ascii=False)
        text = text.replace("], [", "],\n  [").replace('{"by"', '\n{"by"')
        (directory / f"{name}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
