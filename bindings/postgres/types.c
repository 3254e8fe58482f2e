// Input and output. A sketch is checked when it comes in, and again whenever it is used.
#include "expansions.h"

#include <inttypes.h>
#include <utils/fmgrprotos.h>

static Datum checked_sketch(Datum bytes) {
  struct varlena* value = PG_DETOAST_DATUM_PACKED(bytes);
  subsum_snapshot_free(subsum_snapshot_open(bytes_of(value), NULL, &failure));
  check_failure();
  return PointerGetDatum(value);
}

PG_FUNCTION_INFO_V1(subsum_in);
Datum subsum_in(PG_FUNCTION_ARGS) { return checked_sketch(byteain(fcinfo)); }

PG_FUNCTION_INFO_V1(subsum_out);
Datum subsum_out(PG_FUNCTION_ARGS) { return byteaout(fcinfo); }

PG_FUNCTION_INFO_V1(subsum_recv);
Datum subsum_recv(PG_FUNCTION_ARGS) { return checked_sketch(bytearecv(fcinfo)); }

PG_FUNCTION_INFO_V1(subsum_send);
Datum subsum_send(PG_FUNCTION_ARGS) { return byteasend(fcinfo); }

PG_FUNCTION_INFO_V1(subsum_from_bytes);
Datum subsum_from_bytes(PG_FUNCTION_ARGS) { return checked_sketch(PG_GETARG_DATUM(0)); }

PG_FUNCTION_INFO_V1(subsum_bin_in);
Datum subsum_bin_in(PG_FUNCTION_ARGS) {
  const char* spelled = PG_GETARG_CSTRING(0);
  Bin* bin = palloc(sizeof(Bin));
  char rest = 0;
  if (sscanf(spelled, "%" SCNu64 ":%" SCNu64 "%c", &bin->expansion, &bin->number, &rest) != 2)
    REFUSE("'%s' is not a bin; subsum_bins makes them", spelled);
  PG_RETURN_POINTER(bin);
}

PG_FUNCTION_INFO_V1(subsum_bin_out);
Datum subsum_bin_out(PG_FUNCTION_ARGS) {
  const Bin* bin = (const Bin*)PG_GETARG_POINTER(0);
  PG_RETURN_CSTRING(psprintf(UINT64_FORMAT ":" UINT64_FORMAT, bin->expansion, bin->number));
}
