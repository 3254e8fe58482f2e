// One drawing of the overview, whose parts change together. That is calmer and faster than a frame
// for each.

const MOST_MILLISECONDS_TO_WAIT = 200;

export class Turn {
  /** @param {number} parts @param {AbortSignal} signal */
  constructor(parts, signal) {
    this.signal = signal;
    this.awaited = parts;
    this.open = () => {};
    /** @type {Promise<void>} */
    this.opened = new Promise((resolve) => {
      this.open = resolve;
      setTimeout(resolve, MOST_MILLISECONDS_TO_WAIT);
    });
  }

  /** Each part calls it when it has its answer. It throws if a later turn has begun. */
  async waitForOthers() {
    if (--this.awaited === 0) this.open();
    await this.opened;
    if (this.signal.aborted) throw new Error('a later turn has begun');
  }
}
