package subsum.spark;

import java.lang.ref.Cleaner;

/** Owns a native plan or state. If it is not closed, the garbage collector frees that. */
final class Handle implements AutoCloseable {
  private static final Cleaner CLEANER = Cleaner.create();

  private final long address; // The native side reads it.
  private final Cleaner.Cleanable cleanable;

  Handle(long address) {
    this.address = address;
    cleanable = CLEANER.register(this, () -> Native.free(address));
  }

  /** It must not be used afterwards. */
  @Override
  public void close() {
    cleanable.clean();
  }
}
