package subsum.spark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.Serializable;
import java.util.List;
import org.apache.spark.sql.catalyst.analysis.TypeCheckResult;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.aggregate.ImperativeAggregate;
import org.apache.spark.sql.catalyst.expressions.aggregate.TypedImperativeAggregate;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import scala.collection.immutable.IndexedSeq;
import scala.collection.immutable.Seq;

/**
 * What subsum_build and subsum_merge share. Catalyst treats an expression as a Scala case class: it
 * is immutable, and is copied and compared by the arguments of its public constructor.
 */
public abstract class SketchAggregate
    extends TypedImperativeAggregate<Group> implements Serializable {
  private final Seq<Expression> arguments;
  private final String options;
  private final int mutableOffset;
  private final int inputOffset;
  private transient Task task; // Each task has its own copy of the expression.

  SketchAggregate(Seq<Expression> arguments, String options, int mutableOffset, int inputOffset) {
    this.arguments = arguments;
    this.options = options;
    this.mutableOffset = mutableOffset;
    this.inputOffset = inputOffset;
  }

  /** Throws IllegalArgumentException if the call is wrong. */
  abstract Handle newPlan(byte[] options);

  abstract SketchAggregate
  copy(Seq<Expression> arguments, String options, int mutableOffset, int inputOffset);

  @Override
  public TypeCheckResult checkInputDataTypes() {
    return Arguments.verdict(() -> newPlan(options.getBytes(UTF_8)).close());
  }

  @Override
  public Group createAggregationBuffer() {
    return deserialize(new byte[0]);
  }

  @Override
  public Group merge(Group group, Group other) {
    group.addGroup(other);
    return group;
  }

  @Override
  public Object eval(Group group) {
    return group.finish();
  }

  @Override
  public byte[] serialize(Group group) {
    return group.pack();
  }

  @Override
  public Group deserialize(byte[] packed) {
    if (task == null) task = new Task(newPlan(options.getBytes(UTF_8)));
    return new Group(task, packed);
  }

  @Override
  public DataType dataType() {
    return DataTypes.BinaryType;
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
  public int mutableAggBufferOffset() {
    return mutableOffset;
  }

  @Override
  public int inputAggBufferOffset() {
    return inputOffset;
  }

  @Override
  public ImperativeAggregate withNewMutableAggBufferOffset(int offset) {
    return copy(arguments, options, offset, inputOffset);
  }

  @Override
  public ImperativeAggregate withNewInputAggBufferOffset(int offset) {
    return copy(arguments, options, mutableOffset, offset);
  }

  @Override
  public Expression withNewChildrenInternal(IndexedSeq<Expression> children) {
    return copy(children, options, mutableOffset, inputOffset);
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
    return other != null && other.getClass() == getClass();
  }

  @Override
  public boolean equals(Object other) {
    return canEqual(other) && members().equals(((SketchAggregate) other).members());
  }

  @Override
  public int hashCode() {
    return members().hashCode();
  }

  private List<Object> members() {
    return List.of(arguments, options, mutableOffset, inputOffset);
  }
}
