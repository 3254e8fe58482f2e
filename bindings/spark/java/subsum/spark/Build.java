package subsum.spark;

import static subsum.spark.Arguments.hasType;
import static subsum.spark.Arguments.require;

import java.util.ArrayList;
import java.util.List;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import scala.collection.immutable.Seq;

/** subsum_build(keys [, metrics [, options]]). */
public final class Build extends SketchAggregate {
  private transient RowLayout layout;
  private transient boolean mayLackKeys;

  public Build(Seq<Expression> arguments, String options, int mutableOffset, int inputOffset) {
    super(arguments, options, mutableOffset, inputOffset);
  }

  @Override
  SketchAggregate copy(
      Seq<Expression> arguments, String options, int mutableOffset, int inputOffset) {
    return new Build(arguments, options, mutableOffset, inputOffset);
  }

  @Override
  public String prettyName() {
    return "subsum_build";
  }

  @Override
  Handle newPlan(byte[] options) {
    require(
        children().nonEmpty() && children().size() <= 2,
        "subsum_build takes keys, then any metrics, then " + Arguments.OPTIONS_ARE);
    require(
        keys().dataType() instanceof StructType,
        "the keys must be a struct, such as struct(country, status)");
    require(
        hasType(metrics(), StructType.class),
        "the metrics must be a struct, such as struct(cost), or NULL; the options come third");
    return new Handle(Native.planForRows(
        new Fields(keys()).described(), new Fields(metrics()).described(), options));
  }

  /** A row whose whole struct of keys is NULL is skipped, as by any aggregate. */
  @Override
  public Group update(Group group, InternalRow input) {
    if (layout == null) {
      List<Expression> values = new ArrayList<>(new Fields(keys()).values);
      values.addAll(new Fields(metrics()).values);
      layout = new RowLayout(values, input.numFields());
      mayLackKeys = keys().nullable();
    }
    if (!mayLackKeys || keys().eval(input) != null) group.addRow(layout, input);
    return group;
  }

  private Expression keys() {
    return children().head();
  }

  private Expression metrics() {
    return children().size() > 1 ? children().apply(1) : new Literal(null, DataTypes.NullType);
  }
}
