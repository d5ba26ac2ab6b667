import { fstatSync } from 'node:fs';
import { sleep } from '../../core/support/waiting.js';
import { interrupt, Interrupted } from './interruption.js';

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
