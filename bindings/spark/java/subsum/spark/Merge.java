package subsum.spark;

import static subsum.spark.Arguments.hasType;
import static subsum.spark.Arguments.require;

import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.types.BinaryType;
import scala.collection.immutable.Seq;

/** subsum_merge(sketch [, options]). */
public final class Merge extends SketchAggregate {
  public Merge(Seq<Expression> arguments, String options, int mutableOffset, int inputOffset) {
    super(arguments, options, mutableOffset, inputOffset);
  }

  @Override
  SketchAggregate copy(
      Seq<Expression> arguments, String options, int mutableOffset, int inputOffset) {
    return new Merge(arguments, options, mutableOffset, inputOffset);
  }

  @Override
  public String prettyName() {
    return "subsum_merge";
  }

  @Override
  Handle newPlan(byte[] options) {
    require(
        children().size() == 1 && hasType(children().head(), BinaryType.class),
        "subsum_merge takes a BINARY sketch, and then " + Arguments.OPTIONS_ARE);
    return new Handle(Native.planForMerges(options));
  }

  @Override
  public Group update(Group group, InternalRow input) {
    byte[] sketch = (byte[]) children().head().eval(input);
    if (sketch != null) group.addSketch(sketch);
    return group;
  }
}
