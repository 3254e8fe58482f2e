"""Makes up two days of a web shop's access log, in which two things go wrong on the second."""

import datetime
import itertools
import math
import random
from pathlib import Path

START = datetime.datetime(2024, 3, 11, tzinfo=datetime.UTC)
VISITS = 400_000
SCRAPES = 14_000
HOUR = 3600

BROWSERS = {"Chrome/122": 50, "Safari/17": 27, "Firefox/123": 11, "Edge/122": 8, "Googlebot/2.1": 4}
DEPARTMENTS = ["shoes", "coats", "bags", "shirts", "hats", "belts", "socks"]

# The seconds since the start, and then the address, method, path, status, bytes and agent.
Request = tuple[int, str, str, str, int, int, str]


def skewed(draws: random.Random, count: int) -> int:
    """From 0 to `count` - 1, with chances that fall about as 1 / rank."""
    return int((count + 1) ** draws.random()) - 1


def product(draws: random.Random) -> str:
    return f"/shop/{DEPARTMENTS[skewed(draws, len(DEPARTMENTS))]}/{100 + skewed(draws, 4000)}"


def address(draws: random.Random) -> str:
    network = skewed(draws, 200)
    return f"10.{network * 37 % 251}.{skewed(draws, 60)}.{1 + skewed(draws, 250) * 7 % 250}"


def visit(draws: random.Random, second: int) -> Request:
    method, path, size = draws.choices(
        [
            ("GET", product(draws), 24_000),
            ("GET", f"/static/images/{skewed(draws, 3000)}.jpg", 61_000),
            ("GET", "/", 18_000),
            ("GET", "/api/search", 4000),
            ("POST", "/api/cart", 700),
            ("POST", "/api/checkout", 900),
            ("GET", f"/help/{skewed(draws, 40)}", 9000),
        ],
        [38, 27, 11, 10, 6, 5, 3],
    )[0]
    [status] = draws.choices([200, 304, 302, 404, 500], [850, 90, 35, 23, 2])
    if path == "/api/checkout" and 38 * HOUR <= second < 42 * HOUR and draws.random() < 0.7:
        status = 503
    size = int(size * draws.lognormvariate(0, 0.5)) if status == 200 else 200
    [agent] = draws.choices(list(BROWSERS), list(BROWSERS.values()))
    return second, address(draws), method, path, status, size, agent


def scrape(draws: random.Random) -> Request:
    second = draws.randrange(27 * HOUR, 30 * HOUR)
    source = f"203.0.113.{draws.randrange(1, 255)}"
    return second, source, "GET", product(draws), 200, draws.randrange(15_000, 35_000), "Chrome/122"


def write_log(path: Path) -> None:
    draws = random.Random(1)
    busyness = (1.25 - math.cos((second / HOUR - 3) * math.pi / 12) for second in range(48 * HOUR))
    seconds = draws.choices(
        range(48 * HOUR), cum_weights=list(itertools.accumulate(busyness)), k=VISITS
    )
    requests = [visit(draws, second) for second in seconds]
    requests += [scrape(draws) for _ in range(SCRAPES)]
    with path.open("w") as log:
        for second, source, method, target, status, size, agent in sorted(requests):
            time = START + datetime.timedelta(seconds=second)
            log.write(
                f'{source} - - [{time:%d/%b/%Y:%H:%M:%S %z}] "{method} {target} HTTP/1.1" '
                f'{status} {size} "-" "{agent}"\n'
            )
