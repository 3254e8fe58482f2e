\echo Use "CREATE EXTENSION subsum" to load this file. \quit

-- A sketch: the bytes of a .subsum file. They are already compressed.
CREATE TYPE subsum;
CREATE FUNCTION subsum_in(cstring) RETURNS subsum
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION subsum_out(subsum) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION subsum_recv(internal) RETURNS subsum
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION subsum_send(subsum) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE subsum (
  INPUT = subsum_in, OUTPUT = subsum_out, RECEIVE = subsum_recv, SEND = subsum_send,
  STORAGE = external);

CREATE FUNCTION subsum_from_bytes(bytea) RETURNS subsum
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE CAST (bytea AS subsum) WITH FUNCTION subsum_from_bytes(bytea) AS ASSIGNMENT;
CREATE CAST (subsum AS bytea) WITHOUT FUNCTION AS ASSIGNMENT;

-- Building and merging. They draw at random, so are volatile.
CREATE FUNCTION subsum_build_step(internal, record, text[]) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE COST 10;
CREATE FUNCTION subsum_build_step(internal, record, text[], text[]) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE COST 10;
CREATE FUNCTION subsum_build_step(internal, record, text[], text[], jsonb) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE COST 10;
CREATE FUNCTION subsum_merge_step(internal, subsum) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE COST 10000;
CREATE FUNCTION subsum_merge_step(internal, subsum, jsonb) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE COST 10000;
CREATE FUNCTION subsum_combine(internal, internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL SAFE;
CREATE FUNCTION subsum_serialize(internal) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
CREATE FUNCTION subsum_deserialize(bytea, internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
CREATE FUNCTION subsum_finish(internal) RETURNS subsum
  AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;

CREATE AGGREGATE subsum_build(record, text[]) (
  SFUNC = subsum_build_step, STYPE = internal, SSPACE = 4096, FINALFUNC = subsum_finish,
  COMBINEFUNC = subsum_combine, SERIALFUNC = subsum_serialize, DESERIALFUNC = subsum_deserialize,
  PARALLEL = SAFE);

CREATE AGGREGATE subsum_build(record, text[], text[]) (
  SFUNC = subsum_build_step, STYPE = internal, SSPACE = 4096, FINALFUNC = subsum_finish,
  COMBINEFUNC = subsum_combine, SERIALFUNC = subsum_serialize, DESERIALFUNC = subsum_deserialize,
  PARALLEL = SAFE);

CREATE AGGREGATE subsum_build(record, text[], text[], jsonb) (
  SFUNC = subsum_build_step, STYPE = internal, SSPACE = 4096, FINALFUNC = subsum_finish,
  COMBINEFUNC = subsum_combine, SERIALFUNC = subsum_serialize, DESERIALFUNC = subsum_deserialize,
  PARALLEL = SAFE);

CREATE AGGREGATE subsum_merge(subsum) (
  SFUNC = subsum_merge_step, STYPE = internal, SSPACE = 4096, FINALFUNC = subsum_finish,
  COMBINEFUNC = subsum_combine, SERIALFUNC = subsum_serialize, DESERIALFUNC = subsum_deserialize,
  PARALLEL = SAFE);

CREATE AGGREGATE subsum_merge(subsum, jsonb) (
  SFUNC = subsum_merge_step, STYPE = internal, SSPACE = 4096, FINALFUNC = subsum_finish,
  COMBINEFUNC = subsum_combine, SERIALFUNC = subsum_serialize, DESERIALFUNC = subsum_deserialize,
  PARALLEL = SAFE);

-- Questions. A bin refers to memory of the process and query that expanded it.
CREATE TYPE subsum_bin;
CREATE FUNCTION subsum_bin_in(cstring) RETURNS subsum_bin
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION subsum_bin_out(subsum_bin) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE subsum_bin (
  INPUT = subsum_bin_in, OUTPUT = subsum_bin_out, INTERNALLENGTH = 16, ALIGNMENT = double);
CREATE TYPE subsum_estimate AS (estimate float8, low float8, high float8);

CREATE FUNCTION subsum_bins(
  sketch subsum, grouped boolean DEFAULT false, confidence float8 DEFAULT 0.95,
  at timestamptz DEFAULT NULL) RETURNS SETOF record
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED ROWS 4096;

CREATE FUNCTION subsum_count_step(internal, subsum_bin) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
CREATE FUNCTION subsum_count_step(internal, subsum_bin, boolean) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
CREATE FUNCTION subsum_metric_step(internal, subsum_bin, text) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
CREATE FUNCTION subsum_metric_step(internal, subsum_bin, text, boolean) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL RESTRICTED;
CREATE FUNCTION subsum_sum_finish(internal) RETURNS subsum_estimate
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;
CREATE FUNCTION subsum_avg_finish(internal) RETURNS subsum_estimate
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED;

CREATE AGGREGATE subsum_count(subsum_bin) (
  SFUNC = subsum_count_step, STYPE = internal, FINALFUNC = subsum_sum_finish,
  PARALLEL = RESTRICTED);

CREATE AGGREGATE subsum_count(subsum_bin, boolean) (
  SFUNC = subsum_count_step, STYPE = internal, FINALFUNC = subsum_sum_finish,
  PARALLEL = RESTRICTED);

CREATE AGGREGATE subsum_sum(subsum_bin, text) (
  SFUNC = subsum_metric_step, STYPE = internal, FINALFUNC = subsum_sum_finish,
  PARALLEL = RESTRICTED);

CREATE AGGREGATE subsum_sum(subsum_bin, text, boolean) (
  SFUNC = subsum_metric_step, STYPE = internal, FINALFUNC = subsum_sum_finish,
  PARALLEL = RESTRICTED);

CREATE AGGREGATE subsum_avg(subsum_bin, text) (
  SFUNC = subsum_metric_step, STYPE = internal, FINALFUNC = subsum_avg_finish,
  PARALLEL = RESTRICTED);

CREATE AGGREGATE subsum_avg(subsum_bin, text, boolean) (
  SFUNC = subsum_metric_step, STYPE = internal, FINALFUNC = subsum_avg_finish,
  PARALLEL = RESTRICTED);

CREATE FUNCTION subsum_top(
  sketch subsum, k integer DEFAULT 10, by text[] DEFAULT NULL, metric text DEFAULT NULL,
  confidence float8 DEFAULT 0.95, at timestamptz DEFAULT NULL)
  RETURNS TABLE (
    key text[], estimate float8, low float8, high float8,
    rank integer, rank_low integer, rank_high integer)
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE ROWS 10;

CREATE FUNCTION subsum_info(sketch subsum)
  RETURNS TABLE (
    keys text[], metrics text[], rows bigint, skipped_rows bigint, bins integer, bins_used integer,
    exact boolean, threshold float8, resolution float8, reduction text, workspace integer,
    seed numeric, "time" text, half_life text, newest timestamptz)
  AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE ROWS 1;
