import { setImmediate as turn } from 'node:timers/promises';
import { sleep } from '../support/waiting.js';

const NEVER_SET = new Int32Array(new SharedArrayBuffer(4));

/** Ticks at a fixed rate, counted from the first so that it does not drift. Ticks that are already past are skipped. */
export class RateTimer {
  overruns = 0;
  private tick = -1;
  private startMs = 0;

  constructor(private readonly intervalMs: number) {}

  /** When the next tick is due, as performance.now() counts. */
  get nextMs(): number {
    return this.tick < 0 ? performance.now() : this.startMs + (this.tick + 1) * this.intervalMs;
  }

  async wait(signal: AbortSignal): Promise<void> {
    if (this.tick < 0) this.startMs = performance.now();
    const dueMs = this.nextMs;
    this.tick++;
    // Timers have a resolution of 1 ms, so the last 2 ms are a blocking wait.
    while (dueMs - performance.now() > 2 && !signal.aborted) await sleep(dueMs - performance.now() - 1.5, signal);
    await turn();
    if (signal.aborted || this.intervalMs === 0) return;
    if (dueMs > performance.now()) Atomics.wait(NEVER_SET, 0, 0, dueMs - performance.now());
    const missed = Math.max(0, Math.floor((performance.now() - dueMs) / this.intervalMs));
    this.overruns += missed;
    this.tick += missed;
  }
}
