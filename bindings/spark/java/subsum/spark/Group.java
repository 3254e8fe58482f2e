package subsum.spark;

import java.util.Arrays;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.catalyst.expressions.UnsafeRow;
import org.apache.spark.unsafe.Platform;

/**
 * The aggregation buffer of one group. Its sketch is a native state, or that state's bytes, or
 * both. Spark cannot see native memory, so that is freed as soon as the bytes will do.
 */
final class Group {
  /** States are shuffled with this many times the final bins, so that merging adds little error. */
  private static final int BINS_FACTOR = 8;

  /** Rows cross to the native side together, once there are this many or they take this room. */
  private static final int BATCH_ROWS = 2048;

  private static final int BATCH_BYTES = 256 << 10;

  private final Task task;
  private Handle state;
  private byte[] stored; // Null once the state has changed.

  private RowLayout layout;
  private byte[] rows = {};
  private int[] starts = {};
  private int size = 0;
  private int count = 0;

  /** From what `pack` gave, or from no bytes. */
  Group(Task task, byte[] packed) {
    this.task = task;
    stored = packed.length > 0 ? packed : null;
  }

  /** Every row has the same layout. */
  void addRow(RowLayout layout, InternalRow input) {
    if (count == 0) this.layout = layout; // Storing a reference is slow, for the collector's sake.
    UnsafeRow row = layout.rowOf(input);
    int end = size + row.getSizeInBytes();
    if (end > rows.length) rows = Arrays.copyOf(rows, Math.max(end, 2 * rows.length));
    if (count == starts.length) starts = Arrays.copyOf(starts, Math.max(4, 2 * count));
    row.writeToMemory(rows, Platform.BYTE_ARRAY_OFFSET + (long) size);
    starts[count++] = size;
    size = end;
    if (count == BATCH_ROWS || size >= BATCH_BYTES) flushed();
  }

  void addSketch(byte[] sketch) {
    Native.addSketch(flushed(), sketch);
    stored = null;
  }

  void addGroup(Group other) {
    if (other.isEmpty()) return;
    if (isEmpty() && other.isStored()) {
      stored = other.stored;
      return;
    }
    Native.addState(flushed(), other.flushed());
    stored = null;
    other.release();
  }

  byte[] pack() {
    if (isEmpty()) return new byte[0];
    if (!isStored()) stored = Native.pack(flushed(), BINS_FACTOR);
    release();
    return stored;
  }

  /** The bytes of a .subsum file, or null if there were no rows. */
  byte[] finish() {
    if (isEmpty()) return null;
    byte[] sketch = Native.finish(flushed());
    if (stored == null) stored = sketch;
    task.finished(this);
    return sketch;
  }

  /** Frees the native state, unless it has rows that the bytes lack. */
  void release() {
    if (state == null || stored == null) return;
    state.close();
    state = null;
  }

  private boolean isEmpty() {
    return state == null && stored == null && count == 0;
  }

  private boolean isStored() {
    return stored != null && count == 0;
  }

  /** The native state, with all the rows. */
  private Handle flushed() {
    if (state == null) state = stored != null ? new Handle(Native.unpack(stored)) : task.newState();
    if (count > 0) {
      Native.addRows(state, task.plan, layout.width, layout.places, rows, size, starts, count);
      stored = null;
      size = 0;
      count = 0;
    }
    return state;
  }
}
