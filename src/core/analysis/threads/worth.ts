import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** Below this size, starting a thread takes longer than it saves. */
const LEAST_BYTES = 150e6;
/** A file that changed this lately may be growing, and two readers would then find different ends. */
const QUIET_MS = 1000;

/** Whether two threads can read a file, and would gain by it. AFDX_THREADS=1 forbids it, and 2 asks for it at any size. */
export function wantsSecondThread(path: string): boolean {
  const asked = process.env['AFDX_THREADS'];
  if (asked === '1' || path === '-') return false;
  try {
    const file = statSync(path);
    const isLargeAndQuiet = file.size >= LEAST_BYTES && Date.now() - file.mtimeMs > QUIET_MS;
    return file.isFile() && (asked === '2' || (isLargeAndQuiet && availableParallelism() > 1));
  } catch {
    // Reading it will say what is wrong.
    return false;
  }
}
