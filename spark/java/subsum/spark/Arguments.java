package subsum.spark;

import org.apache.spark.sql.catalyst.analysis.TypeCheckResult;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.NullType;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.unsafe.types.UTF8String;
import scala.collection.immutable.Seq;

/** Checks of a call's arguments. A mistake is an IllegalArgumentException. */
final class Arguments {
  private Arguments() {}

  /** Reports a mistake when the query is analysed, before any task runs. */
  static TypeCheckResult verdict(Runnable check) {
    try {
      check.run();
      return TypeCheckResult.TypeCheckSuccess$.MODULE$;
    } catch (IllegalArgumentException mistake) {
      return new TypeCheckResult.TypeCheckFailure(mistake.getMessage());
    }
  }

  static void require(boolean holds, String otherwise) {
    if (!holds) throw new IllegalArgumentException("subsum: " + otherwise);
  }

  /** A bare NULL has every type. */
  static boolean hasType(Expression argument, Class<? extends DataType> type) {
    return type.isInstance(argument.dataType()) || argument.dataType() instanceof NullType;
  }

  /** Null if they are NULL or not passed. */
  static byte[] options(Seq<Expression> arguments, int place) {
    if (place >= arguments.size()) return null;
    Expression options = arguments.apply(place);
    require(
        options.foldable() && hasType(options, StringType.class),
        "the options must be constant text, such as '{\"bins\": 1024}'");
    UTF8String json = (UTF8String) options.eval(null);
    return json == null ? null : json.getBytes();
  }
}
