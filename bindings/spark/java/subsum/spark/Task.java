package subsum.spark;

import org.apache.spark.TaskContext;
import org.apache.spark.util.TaskCompletionListener;

/** What the groups of one aggregate share within one task. */
final class Task {
  final Handle plan;
  private final long batch;
  private final long partition;
  private long groups = 0;
  private Group lastFinished;

  Task(Handle plan) {
    this.plan = plan;
    TaskContext context = TaskContext.get();
    String streamed = context == null ? null : context.getLocalProperty("streaming.sql.batchId");
    batch = streamed == null ? 0 : Long.parseLong(streamed);
    partition = TaskContext.getPartitionId();
    TaskCompletionListener release = ended -> finished(null);
    if (context != null) context.addTaskCompletionListener(release);
  }

  /** Each draws independently from a given seed. */
  Handle newState() {
    return new Handle(Native.newState(plan, batch, partition, groups++));
  }

  /**
   * Spark never says that a group is done, and a window adds rows to one that has given a result.
   * So a group keeps its native memory until another gives one.
   */
  void finished(Group group) {
    if (lastFinished != null && lastFinished != group) lastFinished.release();
    lastFinished = group;
  }
}
