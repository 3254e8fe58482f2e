import random
import subprocess
import sys

import pytest
from conftest import ROOT


@pytest.mark.parametrize("criteo", [False, True])
def test_the_quick_mode_draws_every_figure(tmp_path, criteo):
    arguments = [
        sys.executable,
        ROOT / "measure/experiments/paper.py",
        ROOT / "build/bin/measure_paper",
    ]
    if criteo:
        draw = random.Random(1)
        rows = (
            ["0", *[""] * 13, *(f"{draw.randrange(2 + n):08x}" for n in range(26))]
            for _ in range(6000)
        )
        (tmp_path / "train.txt").write_text("".join("\t".join(row) + "\n" for row in rows))
        arguments += ["--criteo", tmp_path / "train.txt"]
    subprocess.run([*arguments, tmp_path, "--quick"], check=True)

    page = (tmp_path / "paper.md").read_text()
    assert ("on the Criteo data" in page) == criteo
    assert "deterministic 0.0%" in page
    figures = sorted(path.name for path in (tmp_path / "figures").iterdir())
    assert figures == sorted(path.name for path in (ROOT / "docs/figures").glob("paper-*"))
