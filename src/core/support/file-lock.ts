import { readFile, rm, stat, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { fileError, systemCode } from './errors.js';
import { besidePath, followLinks, scratchPath } from './staged-file.js';
import { sleep } from './waiting.js';

/** A lock whose owner cannot be asked, as on another host, is taken to be left over once it is this old. */
const STALE_LOCK_MS = 5000;
/** The same for a lock that names no owner, which is so only for a moment unless the owner was killed just then. */
const STALE_UNNAMED_MS = 1000;

/** False if the lock exists. */
async function create(lock: string, path: string, owner = ''): Promise<boolean> {
  try {
    await writeFile(lock, owner, { flag: 'wx' });
    return true;
  } catch (error) {
    if (systemCode(error) === 'EEXIST') return false;
    // On a full disk, the lock has been made and is empty.
    if (error instanceof Error && 'syscall' in error && error.syscall === 'write') await rm(lock, { force: true });
    throw fileError('write', path, error);
  }
}

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0);
  } catch (error) {
    return systemCode(error) === 'ESRCH';
  }
}

/** The owner of a lock that is left over, with a pid of 0 if it names none. Undefined for one that is in use or gone. */
async function leftOverBy(lock: string, staleMs = STALE_LOCK_MS): Promise<{ pid: number } | undefined> {
  const read = (): Promise<string | undefined> => readFile(lock, 'utf8').catch(() => undefined);
  const owner = await read();
  const held = await stat(lock).catch(() => undefined);
  if (owner === undefined || !held) return undefined;
  const [pid = '', host] = owner.split(' ');
  const tooOld = Math.abs(Date.now() - held.mtimeMs) > (owner === '' ? STALE_UNNAMED_MS : staleMs);
  // An owner that has ended may have let go first, so the lock must still be its own afterwards.
  const killed = host === hostname() && hasEnded(Number(pid)) && (await read()) === owner;
  return tooOld || killed ? { pid: Number(pid) } : undefined;
}

/** Takes over a lock that is left over. Only one waiter at a time may try, or a second would take it from the first. */
async function takeOver(lock: string, path: string, owner: string, staleMs: number): Promise<boolean> {
  const guard = `${lock}.takeover`;
  if (!(await create(guard, path))) {
    if (await leftOverBy(guard)) await rm(guard, { force: true });
    return false;
  }
  try {
    const earlier = await leftOverBy(lock, staleMs);
    if (!earlier) return false;
    await writeFile(lock, owner);
    await rm(scratchPath(path, earlier.pid), { force: true });
    return true;
  } finally {
    await rm(guard, { force: true });
  }
}

/**
 * Runs `work` while no other afdx works on the file, under any name that links to it. It is told if the last one was killed in the middle of its own.
 * `staleMs` must be longer than the work can take.
 */
export async function withLock(
  name: string,
  work: (afterKill: boolean) => Promise<void>,
  staleMs = STALE_LOCK_MS,
): Promise<void> {
  const path = await followLinks(name);
  const [lock, owner] = [besidePath(path, 'lock'), `${process.pid} ${hostname()}`];
  let afterKill = false;
  while (!afterKill && !(await create(lock, path, owner))) {
    afterKill = (await leftOverBy(lock, staleMs)) !== undefined && (await takeOver(lock, path, owner, staleMs));
    if (!afterKill) await sleep(10);
  }
  try {
    await work(afterKill);
  } finally {
    await rm(lock, { force: true });
  }
}
