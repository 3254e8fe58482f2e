\echo Use "ALTER EXTENSION subsum UPDATE" to load this file. \quit

CREATE FUNCTION subsum_query_json(
  sketch subsum, query text, confidence float8 DEFAULT 0.95, at timestamptz DEFAULT NULL)
  RETURNS json AS 'MODULE_PATHNAME' LANGUAGE c STABLE PARALLEL SAFE COST 10000;

-- It has the margins and the strata. The columns of subsum_info stay, since views depend on them.
CREATE FUNCTION subsum_info_json(sketch subsum)
  RETURNS json AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE COST 10000;
