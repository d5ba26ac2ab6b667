/** Lets two threads that are stopped early stop after the same chunk of their file. */
export class Pace {
  private readonly controller = new AbortController();
  readonly signal = this.controller.signal;

  /** `counts` holds the chunk to stop after, or 0, and then how many each thread has read. */
  constructor(
    private readonly thread: number,
    readonly counts = new Int32Array(new SharedArrayBuffer(12)),
  ) {}

  /** The other thread may finish a chunk meanwhile, so the stop is set a little ahead. */
  stopSoon(): void {
    const { counts } = this;
    Atomics.store(counts, 0, Math.max(Atomics.load(counts, 1), Atomics.load(counts, 2)) + 2);
  }

  noteChunk(): Promise<void> {
    const { counts } = this;
    if (Atomics.add(counts, this.thread, 1) + 1 === Atomics.load(counts, 0)) this.controller.abort();
    return Promise.resolve();
  }
}
