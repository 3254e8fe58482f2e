"""Python loses no file, counts no row twice, and can always be stopped."""

import copy
import pickle
import subprocess
import sys
import threading

import pyarrow as pa
import pytest
import subsum

ROWS = "k,ms\n" + "".join(f"a{n % 7},{10 * n}\n" for n in range(100))


@pytest.fixture
def rows(tmp_path):
    (tmp_path / "rows.csv").write_text(ROWS)
    return tmp_path / "rows.csv"


def test_saving_replaces_only_a_sketch_and_keeps_it_private(rows):
    rows.chmod(0o600)
    sketch = subsum.merge([subsum.build(rows, "k")])
    with pytest.raises(subsum.UsageError, match="is not a sketch"):
        sketch.save(rows)
    assert rows.read_text() == ROWS
    sketch.save(rows.with_suffix(".subsum"))
    assert rows.with_suffix(".subsum").stat().st_mode & 0o077 == 0


def test_the_second_of_two_writers_is_refused(tmp_path):
    path = tmp_path / "s.subsum"
    subsum.build([1], "k").save(path)
    first, second = subsum.load(path), subsum.load(path)
    for _ in range(2):
        first.update(["b"])
        first.save(path)
    with pytest.raises(subsum.Error, match="another writer has changed"):
        subsum.merge([second, subsum.build([3], "k")]).save(path)
    assert subsum.load(path).rows == 3


def test_a_sketch_that_saved_a_file_does_not_overwrite_what_was_added_since(tmp_path):
    path = tmp_path / "s.subsum"
    first = subsum.build([1], "k")
    first.save(path)
    subsum.merge([subsum.load(path), subsum.build([2], "k")]).save(path)
    with pytest.raises(subsum.Error, match="another writer has changed"):
        first.save(path)


def test_an_update_follows_the_recipe_and_adds_only_what_is_new(rows):
    built = subsum.build(rows, "slow", where="ms < 100", derive={"slow": "ms > 50"})
    sketch = pickle.loads(pickle.dumps(built))
    with pytest.warns(UserWarning, match="nothing new"):
        sketch.update(rows)
    rows.write_text(ROWS + "z,60\nz,600\n")
    sketch.update(rows)
    sketch.update({"ms": [70, 700]})
    assert sketch.query("SELECT count(*) FROM sketch WHERE slow")[0].to_pylist() == [6]
    with pytest.raises(subsum.Error, match="cannot be added"):
        sketch.update({"ms": [1]}, derive={"slow": "ms > 900"})
    assert sketch.rows == 12


def test_an_option_that_is_given_wins_over_the_recipe():
    sketch = subsum.build({"k": ["a"], "v": [float("nan")]}, "k", "v", nan_is_null=True)
    sketch.update({"k": ["a"], "v": [float("nan")]})
    with pytest.raises(subsum.Error, match="NaN"):
        sketch.update({"k": ["a"], "v": [float("nan")]}, nan_is_null=False)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize("size", [1, 100_000])
def test_two_states_of_one_sketch_are_not_added_up(seed, size):
    later = subsum.build({"k": ["a"] * size}, "k", seed=seed, threads=2)
    earlier = copy.copy(later)
    later.update(["b"])
    for combine in (subsum.merge, subsum.Snapshot, lambda both: both[0].merge(both[1])):
        for both in ([later, later], [later, earlier], [subsum.merge([earlier]), later]):
            with pytest.raises(subsum.Error, match="share rows"):
                combine(both)
    assert later.rows == size + 1


@pytest.mark.parametrize(
    ("seed", "keys"), [(None, [1]), (1, [n for n in range(9) for _ in range(n)])]
)
def test_stored_copies_are_not_added_up(seed, keys):
    stored = subsum.build(keys, "k", seed=seed).to_bytes()
    with pytest.raises(subsum.Error, match="share rows"):
        subsum.merge(map(subsum.Sketch.from_bytes, [stored, stored]))


@pytest.mark.parametrize("seed", [None, 1])
def test_equal_sketches_of_other_rows_add_up(seed):
    empty = subsum.Sketch("k", seed=seed)
    parts = [copy.copy(empty), copy.copy(empty)]
    for part in parts:
        part.update(["a", "b"])
    assert subsum.merge(parts).rows == subsum.merge(pickle.loads(pickle.dumps(parts))).rows == 4


def test_a_directory_is_loaded_without_sampling_again(tmp_path):
    for part in range(3):
        subsum.build(range(10 * part, 10 * part + 10), "k", bins=10).save(tmp_path / str(part))
    info = subsum.load(tmp_path).info()
    assert (info["rows"], info["exact"]) == (30, True)


def test_skipped_rows_are_a_warning_of_every_answer():
    with pytest.warns(UserWarning, match="skip"):
        sketch = subsum.build({"k": ["a", "b"], "v": ["1", "x"]}, "k", "v", skip_bad_rows=True)
    for ask in (sketch.top, sketch.to_arrow, lambda: sketch.query("SELECT count(*) FROM sketch")):
        with pytest.warns(UserWarning, match="1 bad row was skipped"):
            ask()


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("as_reader", [False, True])
def test_an_iterator_runs_on_the_callers_thread_and_can_be_interrupted(threads, as_reader):
    batch = pa.record_batch({"k": range(1000)})
    seen = set()

    def batches():
        for _ in range(200):
            seen.add(threading.get_ident())
            yield batch
        raise KeyboardInterrupt

    source = pa.RecordBatchReader.from_batches(batch.schema, batches()) if as_reader else batches()
    with pytest.raises(KeyboardInterrupt):
        subsum.build(source, "k", threads=threads)
    assert seen == {threading.get_ident()}


DAEMON = """
import atexit, itertools, threading, time
atexit.register(lambda: print(subsum.build([1], "k").rows))
import pyarrow as pa, subsum
table = pa.table({{"k": range(200_000)}})
sketch = subsum.build(table, "k")
slow = (time.sleep(0.01) or table for _ in itertools.count())
def work():
    while True:
        {call}
threading.Thread(target=work, daemon=True).start()
time.sleep(0.3)
"""


@pytest.mark.parametrize(
    "call",
    [
        "sketch.update(table, threads=2)",
        "sketch.update(iter(table.to_batches(1000)))",
        "sketch.update(slow, threads=2)",
        "sketch.query('SELECT k, count(*) FROM sketch GROUP BY k')",
        "sketch.save('s.subsum')",
        "subsum.merge([sketch])",
    ],
)
def test_a_daemon_thread_does_not_spoil_the_exit(call, tmp_path):
    script = [sys.executable, "-c", DAEMON.format(call=call)]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"1\n", b"")
