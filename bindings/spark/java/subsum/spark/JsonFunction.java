package subsum.spark;

import static subsum.spark.Arguments.hasType;
import static subsum.spark.Arguments.require;

import java.io.Serializable;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.analysis.TypeCheckResult;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.codegen.CodegenContext;
import org.apache.spark.sql.catalyst.expressions.codegen.CodegenFallback;
import org.apache.spark.sql.catalyst.expressions.codegen.ExprCode;
import org.apache.spark.sql.types.BinaryType;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StringType;
import org.apache.spark.unsafe.types.UTF8String;
import scala.collection.immutable.IndexedSeq;
import scala.collection.immutable.Seq;

/**
 * subsum_query_json(sketch, sql) or subsum_info_json(sketch). Like SketchAggregate, it has the
 * methods of a Scala case class, by which Catalyst copies and compares it.
 */
public final class JsonFunction extends Expression implements CodegenFallback, Serializable {
  private final Seq<Expression> arguments;
  private final boolean isQuery;

  public JsonFunction(Seq<Expression> arguments, boolean isQuery) {
    this.arguments = arguments;
    this.isQuery = isQuery;
  }

  @Override
  public String prettyName() {
    return isQuery ? "subsum_query_json" : "subsum_info_json";
  }

  @Override
  public TypeCheckResult checkInputDataTypes() {
    boolean fits = arguments.size() == (isQuery ? 2 : 1)
        && hasType(arguments.head(), BinaryType.class)
        && (!isQuery || hasType(arguments.last(), StringType.class));
    String usage = prettyName() + " takes a BINARY sketch" + (isQuery ? ", and SQL as text" : "");
    return Arguments.verdict(() -> require(fits, usage));
  }

  @Override
  public Object eval(InternalRow input) {
    byte[] sketch = (byte[]) arguments.head().eval(input);
    if (sketch == null) return null;
    if (!isQuery) return UTF8String.fromBytes(Native.infoJson(sketch));
    UTF8String sql = (UTF8String) arguments.last().eval(input);
    return sql == null ? null : UTF8String.fromBytes(Native.queryJson(sketch, sql.getBytes()));
  }

  @Override
  public ExprCode doGenCode(CodegenContext context, ExprCode code) {
    return CodegenFallback.super.doGenCode(context, code);
  }

  @Override
  public DataType dataType() {
    return DataTypes.StringType;
  }

  @Override
  public boolean nullable() {
    return true;
  }

  @Override
  public Seq<Expression> children() {
    return arguments;
  }

  @Override
  public Expression withNewChildrenInternal(IndexedSeq<Expression> children) {
    return new JsonFunction(children, isQuery);
  }

  @Override
  public int productArity() {
    return members().size();
  }

  @Override
  public Object productElement(int place) {
    return members().get(place);
  }

  @Override
  public String productPrefix() {
    return prettyName();
  }

  @Override
  public boolean canEqual(Object other) {
    return other instanceof JsonFunction;
  }

  @Override
  public boolean equals(Object other) {
    return other instanceof JsonFunction function && members().equals(function.members());
  }

  @Override
  public int hashCode() {
    return members().hashCode();
  }

  private List<Object> members() {
    return List.of(arguments, isQuery);
  }
}
