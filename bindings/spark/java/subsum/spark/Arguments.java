package subsum.spark;

import java.util.function.BiFunction;
import org.apache.spark.sql.catalyst.analysis.TypeCheckResult;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.NullType;
import org.apache.spark.sql.types.StringType;
import scala.collection.immutable.Seq;

/** Checks of a call's arguments. A mistake is an IllegalArgumentException. */
final class Arguments {
  static final String OPTIONS_ARE = "any options as constant text, such as '{\"bins\": 1024}'";
  private static final String NO_OPTIONS = "{}";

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

  /**
   * Calls `make` without the last argument if that is at `place` and is constant text, and with
   * that text as the options. They are not left as an argument, which PIVOT would make conditional.
   */
  static Expression withOptions(
      Seq<Expression> arguments, int place, BiFunction<Seq<Expression>, String, Expression> make) {
    if (arguments.size() != place + 1 || !arguments.last().foldable()
        || !hasType(arguments.last(), StringType.class))
      return make.apply(arguments, NO_OPTIONS);
    Object json = arguments.last().eval(null);
    return make.apply(arguments.toList().take(place), json == null ? NO_OPTIONS : json.toString());
  }
}
