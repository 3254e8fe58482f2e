#include "keys.h"

#include <catalog/pg_type.h>
#include <mb/pg_wchar.h>
#include <utils/builtins.h>
#include <utils/date.h>
#include <utils/guc.h>
#include <utils/lsyscache.h>

static void set_for_now(const char* name, const char* value) {
  if (strcmp(GetConfigOption(name, false, false), value) != 0)
    set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

void init_speller(Speller* speller, Oid type) {
  const Oid base = speller->type = getBaseType(type);
  speller->has_styles =
      !(base == NUMERICOID || base == UUIDOID || base == INETOID || base == CIDROID ||
        base == JSONBOID || base == NAMEOID || base == TIMEOID || type_is_enum(base));
  Oid output = InvalidOid;
  bool is_varlena = false;
  getTypeOutputInfo(base, &output, &is_varlena);
  fmgr_info(output, &speller->output);
}

// As it prints under PostgreSQL's defaults, in UTC.
static subsum_value printed_value(Speller* speller, Datum value) {
  const int level = speller->has_styles ? NewGUCNestLevel() : 0;
  if (speller->has_styles) {
    set_for_now("DateStyle", "ISO, MDY");
    set_for_now("IntervalStyle", "postgres");
    set_for_now("TimeZone", "UTC");
    set_for_now("bytea_output", "hex");
    set_for_now("extra_float_digits", "1");
  }
  const char* printed = OutputFunctionCall(&speller->output, value);
  if (speller->has_styles) AtEOXact_GUC(true, level);
  return (subsum_value){speller->type == NUMERICOID ? SUBSUM_DECIMAL : SUBSUM_TEXT,
                        .text = utf8_of(printed, strlen(printed))};
}

subsum_value spelled_value(Speller* speller, Datum value) {
  int64_t time = 0;
  int overflow = 0;
  switch (speller->type) {
    case TEXTOID:
    case VARCHAROID:
    case BPCHAROID: {
      subsum_view content = bytes_of(PG_DETOAST_DATUM_PACKED(value));
      if (speller->type == BPCHAROID)
        content.size = bpchartruelen((char*)content.data, (int)content.size);
      return (subsum_value){SUBSUM_TEXT, .text = utf8_of(content.data, content.size)};
    }
    case INT2OID:
      return (subsum_value){SUBSUM_INTEGER, .integer = DatumGetInt16(value)};
    case INT4OID:
      return (subsum_value){SUBSUM_INTEGER, .integer = DatumGetInt32(value)};
    case INT8OID:
      return (subsum_value){SUBSUM_INTEGER, .integer = DatumGetInt64(value)};
    case BOOLOID:
      return (subsum_value){SUBSUM_BOOLEAN, .integer = DatumGetBool(value)};
    case FLOAT4OID:
      return (subsum_value){SUBSUM_FLOAT, .real = DatumGetFloat4(value)};
    case FLOAT8OID:
      return (subsum_value){SUBSUM_DOUBLE, .real = DatumGetFloat8(value)};
    case DATEOID:
      if (!to_unix_time(date2timestamp_opt_overflow(DatumGetDateADT(value), &overflow), &time))
        break;
      return (subsum_value){SUBSUM_DATE, .integer = time / USECS_PER_DAY};
    case TIMESTAMPOID:
    case TIMESTAMPTZOID:
      if (!to_unix_time(DatumGetInt64(value), &time)) break;
      return (subsum_value){speller->type == TIMESTAMPOID ? SUBSUM_LOCAL_TIME : SUBSUM_INSTANT,
                            .integer = time};
    default:
      break;
  }
  return printed_value(speller, value);
}

char* input_text(subsum_view key, Oid type) {
  if (type == BYTEAOID &&
      pg_encoding_verifymbstr(PG_UTF8, key.data, (int)key.size) < (int)key.size) {
    char* digits = palloc0(2 * key.size + 1);
    hex_encode(key.data, key.size, digits);
    return psprintf("\\x%s", digits);
  }
  char* text = escaped_text(key);
  if ((type != DATEOID && type != TIMESTAMPOID && type != TIMESTAMPTZOID) ||
      strspn(text, "0123456789") != 4)
    return text;
  if (key.size == 4) return psprintf("%s-01-01", text);
  return key.size == 7 && text[4] == '-' ? psprintf("%s-01", text) : text;
}

int read_times_in(const char* zone) {
  const int level = NewGUCNestLevel();
  // A bare offset would be read as POSIX reads it, with its sign reversed.
  set_for_now("TimeZone",
              zone[0] == '+' || zone[0] == '-' ? psprintf("INTERVAL '%s'", zone) : zone);
  return level;
}
