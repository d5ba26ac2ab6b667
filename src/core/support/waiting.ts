/** Node fires a timer at once if its delay is longer than this. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Lets callers wait for the next change of some state, up to a time limit. */
export class Wakeup {
  private readonly waiters = new Set<() => void>();

  wait(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiters.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.min(Math.ceil(ms), LONGEST_TIMER_MS));
      this.waiters.add(wake);
    });
  }

  /** Waits until `ready` holds or the time is up, and says which. */
  async until(ready: () => boolean, ms: number): Promise<boolean> {
    const deadline = performance.now() + ms;
    while (!ready()) {
      const leftMs = deadline - performance.now();
      if (leftMs <= 0) return false;
      await this.wait(leftMs);
    }
    return true;
  }

  notify(): void {
    if (this.waiters.size > 0) for (const wake of [...this.waiters]) wake();
  }
}

/** Runs asynchronous jobs one at a time, in order. */
export class Serial {
  private tail: Promise<unknown> = Promise.resolve();

  run<T>(job: () => Promise<T>): Promise<T> {
    const result = this.tail.then(job);
    this.tail = result.catch(() => undefined);
    return result;
  }
}

/** Sleeps, but no longer than until `signal` aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : Math.min(Math.max(0, ms), LONGEST_TIMER_MS));
    signal?.addEventListener('abort', wake);
  });
}

/** Work that begins after the abort, such as writing out the last results, still gets this long. */
const GRACE_MS = 200;

/** What `work` gives, or undefined if `signal` aborts first. The work itself is not stopped. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => resolve(undefined);
    const grace = signal.aborted ? setTimeout(giveUp, GRACE_MS) : undefined;
    signal.addEventListener('abort', giveUp);
    work
      .then(resolve, reject)
      .finally(() => {
        clearTimeout(grace);
        signal.removeEventListener('abort', giveUp);
      })
      .catch(reject);
  });
}

const TURN_MS = 2;

/** Long work, as a generator function that yields wherever it may be paused. */
export type Steps<T> = Generator<void, T, void>;

/** Does long work in short turns, between which the thread serves its sockets and timers. `check` may throw to end it. */
export async function inTurns<T>(work: Steps<T>, check?: () => void): Promise<T> {
  for (let turnEndsMs = performance.now() + TURN_MS; ;) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() < turnEndsMs) continue;
    await new Promise(setImmediate);
    check?.();
    turnEndsMs = performance.now() + TURN_MS;
  }
}

/** Maps a long list in short turns. */
export function mapInTurns<T, R>(items: readonly T[], map: (item: T) => R): Promise<R[]> {
  function* steps(): Steps<R[]> {
    const results: R[] = [];
    for (const item of items) {
      results.push(map(item));
      yield;
    }
    return results;
  }
  return inTurns(steps());
}

/** Buffer.concat for tens of megabytes, whose first touch of new memory would hold the thread up. */
export async function concatInTurns(parts: readonly Uint8Array[]): Promise<Buffer> {
  const whole = Buffer.allocUnsafe(parts.reduce((size, part) => size + part.length, 0));
  let at = 0;
  await mapInTurns(parts, (part) => {
    whole.set(part, at);
    at += part.length;
  });
  return whole;
}
