import { fstatSync } from 'node:fs';
import { constants } from 'node:os';
import { sleep, unlessAborted } from '../../core/support/waiting.js';

/** The reason that a command stops early, with the exit status that it gives. */
export class Interrupted extends Error {
  constructor(
    readonly status: number,
    readonly signal?: NodeJS.Signals,
  ) {
    super('interrupted');
  }
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const controller = new AbortController();

/** Aborts on Ctrl-C and on a closed stdout. Its reason is an Interrupted. */
export const stopSignal = controller.signal;

export function interrupt(reason: Interrupted): void {
  controller.abort(reason);
}

export function interruption(): Interrupted | undefined {
  return stopSignal.reason instanceof Interrupted ? stopSignal.reason : undefined;
}

/** Turns signals into `stopSignal`. A command that has not wound up after `graceMs`, or a second signal, ends at once. */
export function catchSignals(graceMs = 4000): void {
  let caught = false;
  // The process cannot exit while a thread waits for a disk that has hung, and no listener runs by then.
  process.once('exit', () => SIGNALS.forEach((signal) => process.removeAllListeners(signal)));
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      const status = 128 + constants.signals[signal];
      if (caught && graceMs !== Infinity) process.exit(status);
      caught = true;
      interrupt(new Interrupted(status, signal));
      if (graceMs !== Infinity) setTimeout(() => process.exit(status), graceMs);
    });
  }
}

/** `work`, unless the command is stopped first. */
export const unlessStopped = <T>(work: Promise<T>): Promise<T | undefined> => unlessAborted(work, stopSignal);

const CHECK_MS = 500;

/**
 * Ends a stream whose reader has gone while there is nothing to write, as in "afdx recv --follow | head -1". Node has
 * no call for this, so it needs koffi and Linux; without them, the next write notices.
 */
export function watchForClosedPipe(): void {
  const watch = async (): Promise<void> => {
    await sleep(CHECK_MS);
    const stdout = fstatSync(1);
    if (!stdout.isFIFO() && !stdout.isSocket()) return;
    const libc = (await import('../../core/link/libc.js')).loadLibc();
    // struct pollfd, asking for no event: errors and hang-ups come regardless, in the high half of the second word.
    const fds = Int32Array.of(1, 0);
    while (fds[1] === 0) await Promise.all([libc.poll(fds, 0), sleep(CHECK_MS)]);
    interrupt(new Interrupted(0));
  };
  watch().catch(() => undefined);
}
