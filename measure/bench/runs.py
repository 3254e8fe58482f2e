"""Times whole processes, with this machine's instructions and with AVX2 only."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# Words that go before a command, to choose its instructions.
Prefix = Sequence[str]


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: Any


def avx2_only(programs: Path) -> Prefix:
    """Turns AVX-512 off in subsum, simdjson, Arrow and the C library."""
    return [
        "env",
        f"LD_PRELOAD={programs.resolve() / 'avx2_only.so'}",
        "SIMDJSON_FORCE_IMPLEMENTATION=haswell",
        "ARROW_USER_SIMD_LEVEL=AVX2",
        "GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX512F,-AVX512VL,-AVX512BW,-AVX512DQ,-AVX512CD",
    ]


def timed(*arguments: object) -> Run:
    """One run of a whole process, with its peak resident memory."""
    with tempfile.NamedTemporaryFile("r") as peak:
        began = time.perf_counter()
        done = subprocess.run(
            ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, arguments)],
            text=True,
            capture_output=True,
            check=False,
        )
        seconds = time.perf_counter() - began
        if done.returncode != 0:
            raise RuntimeError(f"{arguments} failed: {done.stderr}")
        return Run(seconds, int(peak.read()) * 1024 / 1e6, done.stdout)


def in_turns(turns: int, *works: Callable[[], Run]) -> list[Run]:
    """The fastest run of each. They take turns, so the machine's slow spells fall on all."""
    rounds = [[work() for work in works] for _ in range(turns)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def in_python(engine: str, path: Path, argument: str = "", prefix: Prefix = ()) -> Run:
    """Runs one of the engines of peers.py, which times itself."""
    script = Path(__file__).with_name("peers.py")
    run = timed(*prefix, sys.executable, script, engine, path, argument)
    report = json.loads(run.output)
    return Run(report["seconds"], run.megabytes, report["result"])
