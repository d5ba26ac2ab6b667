import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** Below this size, starting a thread takes longer than it saves. */
const LEAST_BYTES = 150e6;
/** A file that changed this lately may be growing, and two readers would then find different ends. */
const QUIET_MS = 1000;

/** Whether two threads can read these files, and would gain by it. AFDX_THREADS=1 forbids it, and 2 asks for it at any size. */
export function wantsSecondThread(paths: readonly string[]): boolean {
  const asked = process.env['AFDX_THREADS'];
  if (asked === '1' || paths.includes('-')) return false;
  try {
    const files = paths.map((path) => statSync(path));
    if (!files.every((file) => file.isFile())) return false;
    const bytes = files.reduce((sum, { size }) => sum + size, 0);
    return (
      asked === '2' ||
      (bytes >= LEAST_BYTES &&
        availableParallelism() > 1 &&
        files.every(({ mtimeMs }) => Date.now() - mtimeMs > QUIET_MS))
    );
  } catch {
    // Reading them will say what is wrong.
    return false;
  }
}
