package subsum.spark;

import org.apache.spark.sql.SparkSessionExtensions;
import org.apache.spark.sql.catalyst.FunctionIdentifier;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.ExpressionInfo;
import scala.Function1;
import scala.Tuple3;
import scala.collection.immutable.Seq;
import scala.runtime.BoxedUnit;

/** Adds subsum's functions to a session. Name this class in spark.sql.extensions. */
public final class Extensions implements Function1<SparkSessionExtensions, BoxedUnit> {
  @Override
  public BoxedUnit apply(SparkSessionExtensions session) {
    add(session, "subsum_build", "(keys[, metrics[, options]]) - A sketch of the rows.",
        arguments
        -> Arguments.withOptions(arguments, 2, (rest, json) -> new Build(rest, json, 0, 0)));
    add(session, "subsum_merge", "(sketch[, options]) - The merge of the sketches.",
        arguments
        -> Arguments.withOptions(arguments, 1, (rest, json) -> new Merge(rest, json, 0, 0)));
    add(session, "subsum_query_json", "(sketch, sql) - The answer, with intervals.",
        arguments -> new JsonFunction(arguments, true));
    add(session, "subsum_info_json", "(sketch) - Its columns, rows and options.",
        arguments -> new JsonFunction(arguments, false));
    return BoxedUnit.UNIT;
  }

  private static void add(
      SparkSessionExtensions session, String name, String usage,
      Function1<Seq<Expression>, Expression> call) {
    ExpressionInfo info = new ExpressionInfo(
        Extensions.class.getName(), null, name, name + usage, "", "", "", "", "", "", "");
    session.injectFunction(new Tuple3<>(new FunctionIdentifier(name), info, call));
  }
}
