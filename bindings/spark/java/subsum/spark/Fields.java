package subsum.spark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.List;
import org.apache.spark.sql.catalyst.expressions.CreateNamedStruct;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.GetStructField;
import org.apache.spark.sql.types.*;
import scala.Option;

/** The fields of a struct. Those of an inner struct are named by dotted paths. */
final class Fields {
  final List<Expression> values = new ArrayList<>();
  private final List<byte[]> described = new ArrayList<>();

  /** Anything but a struct has none. Throws IllegalArgumentException for an unusable type. */
  Fields(Expression struct) {
    if (struct.dataType() instanceof StructType) add(struct, "");
  }

  /** Each field's name, and then its Arrow format. */
  byte[][] described() {
    return described.toArray(new byte[0][]);
  }

  private void add(Expression struct, String prefix) {
    StructField[] fields = ((StructType) struct.dataType()).fields();
    for (int place = 0; place < fields.length; ++place) {
      // Taken directly if it can be, so that the struct is not made for each row.
      Expression value = struct instanceof CreateNamedStruct made
          ? made.valExprs().apply(place)
          : new GetStructField(struct, place, Option.empty());
      String name = prefix + fields[place].name();
      if (value.dataType() instanceof StructType) {
        add(value, name + ".");
      } else {
        values.add(value);
        described.add(name.getBytes(UTF_8));
        described.add(formatOf(value.dataType(), name).getBytes(UTF_8));
      }
    }
  }

  private static String formatOf(DataType type, String name) {
    if (type instanceof BooleanType) return "b";
    if (type instanceof ByteType) return "c";
    if (type instanceof ShortType) return "s";
    if (type instanceof IntegerType || type instanceof NullType) return "i";
    if (type instanceof LongType) return "l";
    if (type instanceof FloatType) return "f";
    if (type instanceof DoubleType) return "g";
    if (type instanceof DecimalType decimal) {
      int bits = decimal.precision() <= Decimal.MAX_LONG_DIGITS() ? 64 : 128;
      return "d:" + decimal.precision() + "," + decimal.scale() + "," + bits;
    }
    if (type instanceof StringType) return "vu";
    if (type instanceof BinaryType) return "vz";
    if (type instanceof DateType) return "tdD";
    if (type instanceof TimeType) return "ttn";
    if (type instanceof TimestampType) return "tsu:UTC";
    if (type instanceof TimestampNTZType) return "tsu:";
    if (type instanceof DayTimeIntervalType) return "tDu";
    if (type instanceof YearMonthIntervalType) return "tiM";
    if (type instanceof CalendarIntervalType) return "tin";
    throw new IllegalArgumentException(
        "subsum: the field '" + name + "' has the type " + type.sql()
        + ", which is no key or metric; cast it to STRING");
  }
}
