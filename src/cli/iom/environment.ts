// The C library takes LD_LIBRARY_PATH, TMPDIR and the like from a Node that has file capabilities. The command of
// "iom run" inherits no capability, and must get these variables as the user set them. The kernel still has them.
import { readFileSync, statSync } from 'node:fs';
import { optionalCall } from '../../core/link/libc.js';

const PR_SET_DUMPABLE = 4;
const ENVIRON = '/proc/self/environ';

/** The environment that this process was started with, if file capabilities have hidden it. */
function hiddenEnvironment(): string {
  const owner = statSync(ENVIRON, { throwIfNoEntry: false })?.uid;
  if (owner === undefined || owner === process.geteuid?.()) return '';
  const prctl = optionalCall<[option: number, value: number]>('int prctl(int, unsigned long)');
  // Only a dumpable process may read its own file. Tracing it would still need the same capabilities.
  if (prctl?.(PR_SET_DUMPABLE, 1) !== 0) return '';
  try {
    return readFileSync(ENVIRON, 'utf8');
  } finally {
    prctl(PR_SET_DUMPABLE, 0);
  }
}

export function givenEnvironment(): NodeJS.ProcessEnv {
  const entries = [...hiddenEnvironment().matchAll(/([^\0=]+)=([^\0]*)/g)];
  return { ...Object.fromEntries(entries.map(([, name = '', value]) => [name, value])), ...process.env };
}
