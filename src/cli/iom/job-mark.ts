// A process is one of a command's jobs only if it has inherited the command's mark, wherever it has gone since. The mark
// is in two places. One is the variable AFDX_RUN. The other is the limit on file locks, which Linux no longer enforces but
// shows to everyone. So "afdx monitor &" is found even when its Node has file capabilities, which hide its environment.
import { randomInt, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { optionalCall } from '../../core/link/libc.js';
import { ifPossible } from '../../core/support/errors.js';

const RLIMIT_LOCKS = 10;
/** A soft limit and a hard one. */
type Limits = BigUint64Array | null;

/** Empty if the process has gone, or hides the file. */
function processFile(pid: number, name: string): string {
  return ifPossible(() => readFileSync(`/proc/${pid}/${name}`, 'latin1')) ?? '';
}

export class JobMark {
  private readonly id = randomUUID();
  private readonly lockLimit = randomInt(2 ** 40, 2 ** 48);

  /** The marks of outer runs are kept, so that they find these jobs too. */
  get variables(): Record<string, string> {
    return { AFDX_RUN: `${process.env['AFDX_RUN'] ?? ''}${this.id};` };
  }

  /** This process has the marked limit only while `start` runs, so nothing else inherits it. */
  passOn<T>(start: () => T): T {
    const prlimit = optionalCall<[pid: 0, resource: number, wanted: Limits, former: Limits]>(
      'int prlimit64(int, int, const void *, void *)',
    );
    const own = new BigUint64Array(2);
    if (prlimit?.(0, RLIMIT_LOCKS, null, own) !== 0) return start();
    prlimit(0, RLIMIT_LOCKS, own.with(0, BigInt(this.lockLimit)), null);
    try {
      return start();
    } finally {
      prlimit(0, RLIMIT_LOCKS, own, null);
    }
  }

  /** On Linux, the processes that bear the mark and have not ended. */
  bearers(): number[] {
    if (process.platform !== 'linux') return [];
    const limit = new RegExp(`^Max file locks +${this.lockLimit} `, 'm');
    const isMarked = (pid: number): boolean =>
      processFile(pid, 'environ').includes(this.id) || limit.test(processFile(pid, 'limits'));
    return readdirSync('/proc')
      .map(Number)
      .filter((pid) => pid > 0 && isMarked(pid) && !/^State:\s+Z/m.test(processFile(pid, 'status')));
  }
}
