package subsum.spark;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.BoundReference;
import org.apache.spark.sql.catalyst.expressions.Expression;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.expressions.UnsafeProjection;
import org.apache.spark.sql.catalyst.expressions.UnsafeRow;
import scala.jdk.javaapi.CollectionConverters;

/**
 * The rows that cross to the native side. Where the values are just columns of a narrow input, it
 * is the input's own layout, so that its rows need not be written again.
 */
final class RowLayout {
  final int width;

  /** The field that has each value. */
  final int[] places;

  private final boolean keepsInputLayout;
  private final UnsafeProjection projection;

  RowLayout(List<Expression> values, int inputWidth) {
    keepsInputLayout = inputWidth <= 2 * values.size()
        && values.stream().allMatch(BoundReference.class ::isInstance);
    width = keepsInputLayout ? inputWidth : values.size();
    places = IntStream.range(0, values.size())
                 .map(at -> keepsInputLayout ? ((BoundReference) values.get(at)).ordinal() : at)
                 .toArray();
    List<Expression> fields = new ArrayList<>(Collections.nCopies(width, Literal.FalseLiteral()));
    for (int at = 0; at < places.length; ++at) fields.set(places[at], values.get(at));
    projection = UnsafeProjection.create(CollectionConverters.asScala(fields).toList());
  }

  /** It lasts until the next call. */
  UnsafeRow rowOf(InternalRow input) {
    return keepsInputLayout && input instanceof UnsafeRow row && row.numFields() == width
        ? row
        : projection.apply(input);
  }
}
