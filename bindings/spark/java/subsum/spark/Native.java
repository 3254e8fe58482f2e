package subsum.spark;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import org.apache.spark.TaskContext;

/** The C API. Text is UTF-8, and a failure is an IllegalArgumentException. */
final class Native {
  static {
    try {
      load();
    } catch (IOException error) {
      throw new UncheckedIOException("subsum: cannot unpack its native libraries", error);
    }
  }

  private Native() {}

  /** These four give the address for a new Handle. Each field is a name and an Arrow format. */
  static native long planForRows(byte[][] keys, byte[][] metrics, byte[] options);

  static native long planForMerges(byte[] options);

  static native long newState(Handle plan, long batch, long partition, long group);

  static native long unpack(byte[] packed);

  static native void free(long address);

  /** `places` are those of the keys and then the metrics, among the `width` fields of a row. */
  static native void addRows(
      Handle state, Handle plan, int width, int[] places, byte[] rows, int size, int[] starts,
      int count);

  static native void addSketch(Handle state, byte[] sketch);

  static native void addState(Handle state, Handle other);

  static native byte[] pack(Handle state, int binsFactor);

  static native byte[] finish(Handle state);

  static native byte[] queryJson(byte[] sketch, byte[] sql);

  static native byte[] infoJson(byte[] sketch);

  /** The native side calls this and the next. */
  private static boolean isKilled() {
    TaskContext task = TaskContext.get();
    return task != null && task.isInterrupted();
  }

  private static void fail(byte[] message) {
    throw new IllegalArgumentException(new String(message, UTF_8));
  }

  /** The library finds those that it needs beside it. Once loaded, none needs its file. */
  private static void load() throws IOException {
    List<String> names;
    try (InputStream index = resource("index")) {
      names = new String(index.readAllBytes(), UTF_8).lines().toList();
    }
    Path folder = Files.createTempDirectory("subsum").toAbsolutePath();
    try {
      for (String name : names) {
        try (InputStream library = resource(name)) {
          Files.copy(library, folder.resolve(name));
        }
      }
      System.load(folder.resolve("libsubsum_spark.so").toString());
    } finally {
      for (String name : names) Files.deleteIfExists(folder.resolve(name));
      Files.delete(folder);
    }
  }

  private static InputStream resource(String name) throws IOException {
    String system = System.getProperty("os.name").toLowerCase(Locale.ROOT);
    String platform = system + "-" + System.getProperty("os.arch").replace("amd64", "x86_64");
    InputStream content = Native.class.getResourceAsStream(platform + "/" + name);
    if (content == null) throw new IOException("this jar was not built for " + platform);
    return content;
  }
}
