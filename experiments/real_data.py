"""Unpacks the two public data sets for the experiments."""

import csv
import gzip
import shutil
import sys
from pathlib import Path


def unpack(source: Path, target: Path) -> None:
    """Writes flights.csv, and retail.csv with the month of each invoice as a further column."""
    for name in ("flights.csv.gz", "online_retail.csv.gz"):
        if not (source / name).exists():
            sys.exit(f"{source / name} does not exist; docs/accuracy.md says what DATA must hold")
    target.mkdir(parents=True, exist_ok=True)
    with gzip.open(source / "flights.csv.gz") as packed, (target / "flights.csv").open("wb") as out:
        shutil.copyfileobj(packed, out)
    with (
        gzip.open(source / "online_retail.csv.gz", "rt", newline="") as text,
        (target / "retail.csv").open("w", newline="") as file,
    ):
        rows = csv.reader(text)
        header = next(rows)
        date = header.index("InvoiceDate")
        writer = csv.writer(file)
        writer.writerow([*header, "month"])
        writer.writerows([*row, row[date][:7]] for row in rows)
