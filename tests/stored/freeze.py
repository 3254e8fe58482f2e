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
from subsum._partials import Job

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


def sampled(seed, metrics=("amount",), keys=KEYS, signed=False, bins=12, **options):
    return subsum.build(list(events(seed, signed=signed)), keys, metrics, bins, seed, **options)


def with_margins(seed, **options):
    """A whole pair, and a list of ids."""
    return sampled(seed, keys=["kind", "units", "id"], bins=32, margins=160, **options)


def partial_state():
    job = Job(KEYS, ["amount"], {"bins": 12, "seed": 1})
    state = job.accumulator(1)
    state.merge(sampled(16, bins=1000)._sketch)
    return state.to_bytes(4)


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
    old = subsum.load(Path(__file__).parent / "v1/sampled.subsum")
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
        "margins": with_margins(9),
        "margins-merged": subsum.merge(
            [with_margins(seed, workspace=64) for seed in (10, 11)], seed=1
        ),
        "strata": sampled(12, bins=64, stratify="kind"),
        "strata-crowded": sampled(13, bins=48, stratify=KEYS),
        "zoned": sampled(14, keys=["kind", "at:day", "id"], time_zone="America/New_York"),
        "wide": sampled(15, [], keys=["id", "kind", "at:day"], bins=300),
        "lost-kind": subsum.build(
            [*[("a", n) for n in range(1000)], ("a", "word")], KEYS, [], 12, 1
        ),
        "upgraded": old,
        "upgraded-merged": subsum.merge([old, sampled(17, ["amount", "units"])], seed=1),
    }


def questions(sketch):
    """The totals, the groups of the first columns up to every bin, and those of each other one."""
    keys = [key.partition(":")[0] for key in sketch.keys]
    aggregates = ["count(*)"]
    aggregates += [f"{name}({metric})" for metric in sketch.metrics for name in ("sum", "avg")]
    for by in [keys[:count] for count in range(len(keys) + 1)] + [[key] for key in keys[1:]]:
        sql = f"SELECT {', '.join(by + aggregates)} FROM sketch"
        sql += f" GROUP BY {', '.join(by)}" if by else ""
        rows = [list(row.values()) for row in sketch.query(sql).to_pylist()]
        yield {"by": by, "sql": sql, "rows": rows}


def write_json(path, expected):
    text = json.dumps(expected, ensure_ascii=False)
    text = text.replace("], [", "],\n  [").replace('{"by"', '\n{"by"')
    path.write_text(text + "\n", encoding="utf-8")


def main(directory):
    directory.mkdir()
    for name, sketch in every_kind().items():
        sketch.save(directory / f"{name}.subsum")
        stored = subsum.load(directory / f"{name}.subsum")
        expected = {"info": stored.info(), "questions": list(questions(stored))}
        write_json(directory / f"{name}.json", expected)
    (directory / "partial.state").write_bytes(partial_state())
    # Finishing it samples again, so only its totals and its whole margin are frozen.
    write_json(
        directory / "partial.json", {"questions": list(questions(sampled(16, bins=1000)))[:2]}
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
