"""Days of a web log, and their true answers."""

import datetime
import random

HEADER = ("time", "ip", "path", "status", "bytes")
COLUMNS = ("--key", "time:minute,ip,path,status", "--sum", "bytes")
PATHS = ["/pay", *(f"/page/{number}" for number in range(19))]
WEIGHTS = [3, *(20 / rank for rank in range(1, 20))]


def day(number, rows=30_000, junk=2_500):
    """The junk is a scanner's, with a new path in each row."""
    draw = random.Random(number)
    requests = [
        (path, draw.choices([200, 404, 500], [95, 2, 3 if path == "/pay" else 0.3])[0])
        for path in draw.choices(PATHS, WEIGHTS, k=rows)
    ]
    requests += [(f"/{draw.getrandbits(48):x}", 404) for _ in range(junk)]
    draw.shuffle(requests)
    start = datetime.datetime(2024, 3, 1 + number)
    seconds = sorted(draw.randrange(86_400) for _ in requests)
    return [
        (
            str(start + datetime.timedelta(seconds=second)),
            draw.randrange(10**6),
            path,
            status,
            draw.randrange(5000),
        )
        for second, (path, status) in zip(seconds, requests, strict=True)
    ]


def answers(cli, sql, *sketches):
    """Each row of the answer, with its bounds."""
    return [tuple(row.values()) for row in cli.json("query", *sketches, sql)]


def exactly(*values):
    return tuple(value for value in values for _ in range(3))
