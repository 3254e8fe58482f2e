# Every target installs what it needs. See README.md.

PYTHON ?= python3
PREFIX ?= /usr/local
DATA ?= ../shared/data
SECONDS_EACH ?= 300
# Where csv-spectrum and parquet-testing are, if they are at hand. Their tests are skipped if not.
export SUBSUM_SUITES ?= ../shared/formats
VENV := .venv/bin
CMAKE := cmake -G Ninja --log-level=WARNING -S . -DPython_EXECUTABLE=$(CURDIR)/$(VENV)/python
INSTALL_IN_VENV := cmake --install build --component python \
  --prefix "$$($(VENV)/python -c 'import site; print(site.getsitepackages()[0])')" >/dev/null
ASSERTIONS := OFF
PRODUCT = -DSUBSUM_ARROW=ON -DSUBSUM_PYTHON=ON -DSUBSUM_ASSERTIONS=$(ASSERTIONS)
EVERYTHING = $(PRODUCT) -DSUBSUM_POSTGRES=ON -DSUBSUM_DUCKDB=ON -DSUBSUM_SPARK=ON \
  -DSUBSUM_TESTS=ON -DSUBSUM_BENCHMARKS=ON
SOURCES = $(shell find bindings cli include measure src tests \
  -name '*.cpp' -o -name '*.[ch]' -o -name '*.js' -o -name '*.java')
# Runs a GoogleTest program in eight parts, on all cores.
SHARDED := seq 0 7 | xargs -P $$(nproc) -I @ env GTEST_TOTAL_SHARDS=8 GTEST_SHARD_INDEX=@

.PHONY: build duckdb spark-jar wheel deb demo test test-postgres test-postgres-sanitizers \
  test-sanitizers test-arm64 test-deb fuzz lint format bench bench-duckdb bench-postgres bench-explorer \
  bench-spark accuracy accuracy-diff paper install install-postgres clean

build: .venv/build.stamp
	@scripts/install-packages build
	$(CMAKE) -B build $(PRODUCT)
	cmake --build build --target subsum_command subsum_manuals subsum_arrow subsum_c _core
	$(INSTALL_IN_VENV)

duckdb: build/duckdb-headers
	@scripts/install-packages build
	$(CMAKE) -B build -DSUBSUM_DUCKDB=ON -DSUBSUM_ASSERTIONS=OFF
	cmake --build build --target subsum_duckdb

spark-jar: .venv/spark.stamp
	@scripts/install-packages build spark
	$(CMAKE) -B build -DSUBSUM_SPARK=ON -DSUBSUM_ASSERTIONS=OFF
	cmake --build build --target subsum_spark_jar

wheel: .venv/wheel.stamp
	@scripts/install-packages build python
	scripts/build-wheel $(VENV) build/wheels

deb: build
	@scripts/install-packages deb
	cd build && cpack

demo: build .venv/demo.stamp
	$(VENV)/python examples/demo/tour.py build/bin/subsum build/demo

test test-postgres lint: ASSERTIONS := ON

test: configure-all .venv/test.stamp .venv/frames.stamp .venv/reports.stamp .venv/demo.stamp \
  .venv/wheel.stamp
	@scripts/install-packages browser deb
	cmake --build build
	$(INSTALL_IN_VENV)
	$(SHARDED) build/bin/subsum_tests --gtest_brief=1
	build/bin/subsum_c_tests
	$(VENV)/pytest -q -n auto --dist loadfile tests

test-postgres: configure-all .venv/test.stamp
	cmake --build build --target subsum_command subsum_postgres
	$(VENV)/pytest -q tests/postgres

# With sanitizers, -Og compiles in under half the time of -O1.
SANITIZED := -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS='-Og -g1' -DCMAKE_C_FLAGS='-Og -g1'

test-sanitizers: .venv/build.stamp .venv/test.stamp
	@scripts/install-packages build test
	$(CMAKE) -B build/asan $(SANITIZED) -DSUBSUM_SANITIZE=address,undefined \
	  -DSUBSUM_ARROW=ON -DSUBSUM_TESTS=ON
	cmake --build build/asan
	$(SHARDED) build/asan/bin/subsum_tests --gtest_brief=1 --gtest_filter='-*Statistics*'
	build/asan/bin/subsum_c_tests
	SUBSUM=build/asan/bin/subsum $(VENV)/pytest -q -n auto tests/cli -m 'not unsanitized'
	$(CMAKE) -B build/tsan $(SANITIZED) -DSUBSUM_SANITIZE=thread
	cmake --build build/tsan --target subsum_command subsum_c_tests
	TSAN_OPTIONS=halt_on_error=1 setarch --addr-no-randomize build/tsan/bin/subsum_c_tests
	TSAN_OPTIONS=halt_on_error=1 SUBSUM=build/tsan/bin/subsum \
	  setarch --addr-no-randomize $(VENV)/pytest -q -n auto tests/cli -m 'threaded and not arrow'

test-postgres-sanitizers: .venv/test.stamp
	@scripts/install-packages build postgres
	$(CMAKE) -B build/asan $(SANITIZED) -DSUBSUM_SANITIZE=address,undefined -DSUBSUM_POSTGRES=ON
	cmake --build build/asan --target subsum_command subsum_postgres
	SUBSUM_BUILD=build/asan SUBSUM=build/asan/bin/subsum \
	  $(VENV)/pytest -q tests/postgres -m 'not unsanitized'

test-deb: deb
	@scripts/install-packages bare-root
	tests/package/in-bare-root build/subsum_*.deb

# A seed must give the same bytes on both kinds of processor.
ARM64 := qemu-aarch64 -L build/arm64-root
SAME_BYTES := build build/demo/site.log --key time:hour,ip,path,status --sum bytes --stratify status \
  --seed 1 --threads 2 -o

test-arm64: demo build/arm64-root
	@scripts/install-packages build arm64
	$(CMAKE) -B build/arm64 --toolchain cmake/arm64.cmake -DSUBSUM_TESTS=ON
	cmake --build build/arm64
	$(SHARDED) $(ARM64) -cpu cortex-a72 build/arm64/bin/subsum_tests --gtest_brief=1
	$(ARM64) -cpu cortex-a72 build/arm64/bin/subsum_c_tests
	build/bin/subsum $(SAME_BYTES) build/arm64/native.subsum
	for cpu in cortex-a72 max; do $(ARM64) -cpu $$cpu build/arm64/bin/subsum $(SAME_BYTES) - | \
	  cmp - build/arm64/native.subsum || exit; done

fuzz:
	@scripts/install-packages build fuzz
	CC=clang-16 CXX=clang++-16 $(CMAKE) -B build/fuzz $(SANITIZED) -DSUBSUM_COMMAND=OFF \
	  -DSUBSUM_SANITIZE=address,undefined,fuzzer-no-link -DSUBSUM_FUZZERS=ON
	cmake --build build/fuzz
	tests/fuzz/run build/fuzz $(SECONDS_EACH)

lint: .venv/build.stamp .venv/lint.stamp .venv/test.stamp .venv/frames.stamp .venv/reports.stamp \
  build/datasketches build/duckdb-headers
	@scripts/install-packages build test postgres spark lint
	@clang-format-16 --dry-run --Werror $(SOURCES)
	$(VENV)/ruff format --check .
	$(VENV)/ruff check .
	$(VENV)/mypy
	tsc --checkJs --noEmit --strict --target es2022 $(filter %.js,$(SOURCES))
	$(CMAKE) -B build/lint $(EVERYTHING)
	run-clang-tidy-16 -quiet -p build/lint -extra-arg=-Wno-unknown-warning-option \
	  -extra-arg=-fno-caret-diagnostics -config-file .clang-tidy

format: .venv/lint.stamp
	@scripts/install-packages lint
	@clang-format-16 -i $(SOURCES)
	$(VENV)/ruff check --quiet --select I --fix .
	$(VENV)/ruff format --quiet .

bench: build configure-all .venv/frames.stamp .venv/bench.stamp .venv/reports.stamp \
  build/datasketches
	@scripts/install-packages bench
	cmake --build build --target bench_update bench_avx2_only
	PYTHONPATH=measure/experiments $(VENV)/python measure/bench/performance.py build/bin build/bench

bench-explorer: demo .venv/test.stamp .venv/reports.stamp
	@scripts/install-packages browser screenshots
	PYTHONPATH=measure/experiments $(VENV)/python measure/bench/explorer.py build/bin/subsum build/demo

bench-postgres: configure-all .venv/test.stamp .venv/reports.stamp .venv/frames.stamp
	cmake --build build --target subsum_postgres
	PYTHONPATH=measure/experiments:tests/postgres $(VENV)/python measure/bench/postgres.py build

bench-duckdb: duckdb configure-all .venv/frames.stamp .venv/reports.stamp
	cmake --build build --target bench_avx2_only
	PYTHONPATH=measure/experiments:tests/hosts $(VENV)/python measure/bench/in_duckdb.py build

bench-spark: build spark-jar .venv/frames.stamp .venv/reports.stamp
	PYTHONPATH=measure/experiments:tests/hosts $(VENV)/python measure/bench/spark.py build

accuracy: build configure-all .venv/frames.stamp .venv/reports.stamp
	cmake --build build --target measure_accuracy
	PYTHONPATH=measure/bench $(VENV)/python measure/experiments/accuracy.py build/bin/measure_accuracy $(DATA) build/accuracy

accuracy-diff: build .venv/frames.stamp .venv/reports.stamp
	$(VENV)/python measure/experiments/changes.py $(DATA)

paper: configure-all .venv/reports.stamp .venv/demo.stamp
	cmake --build build --target measure_paper
	$(VENV)/python measure/experiments/paper.py build/bin/measure_paper build/paper $(if $(CRITEO),--criteo $(CRITEO))

install: build
	cmake --install build --prefix $(PREFIX)

install-postgres:
	@scripts/install-packages build postgres
	$(CMAKE) -B build -DSUBSUM_POSTGRES=ON -DSUBSUM_ASSERTIONS=OFF
	cmake --build build --target subsum_postgres
	cmake --install build --component postgres

clean:
	rm -rf build .venv

.PHONY: configure-all
configure-all: .venv/build.stamp .venv/spark.stamp build/duckdb-headers
	@scripts/install-packages build test postgres spark
	$(CMAKE) -B build $(EVERYTHING)

$(VENV)/python:
	@scripts/install-packages python
	$(PYTHON) -m venv .venv

.venv/frames.stamp: scripts/requirements/duckdb.txt scripts/requirements/spark.txt

.venv/%.stamp: scripts/requirements/%.txt | $(VENV)/python
	$(VENV)/pip install --quiet -r $<
	@touch $@

build/arm64-root:
	scripts/arm64-root $@

# The last source package of Apache DataSketches for Python that has its C++ headers.
build/datasketches: | $(VENV)/python
	@scripts/install-packages build
	$(VENV)/pip download --quiet --no-deps --no-binary datasketches -d build datasketches==4.1.0
	tar -xzf build/datasketches-4.1.0.tar.gz -C build
	mv build/datasketches-4.1.0 $@

# DuckDB's headers are in its source package for Python, and not in its wheel.
build/duckdb-headers: | $(VENV)/python
	@scripts/install-packages build
	$(VENV)/pip download --quiet --no-deps --no-binary duckdb -d build -r scripts/requirements/duckdb.txt
	mkdir -p $@.part
	tar -xzf build/duckdb-*.tar.gz -C $@.part --wildcards --transform 's,.*/,,' \
	  '*/src/include/duckdb.h' '*/src/include/duckdb_extension.h'
	rm build/duckdb-*.tar.gz
	mv $@.part $@

# Only the data is wanted, not the data frame library that the package asks for.
.venv/demo.stamp: scripts/requirements/demo.txt | $(VENV)/python
	$(VENV)/pip install --quiet --no-deps --use-pep517 -r $<
	@touch $@
