import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { delimiter } from 'node:path';
import { isatty } from 'node:tty';
import { fileURLToPath } from 'node:url';
import { optionalCall } from '../../core/link/libc.js';
import { ifPossible, messageOf, systemCode, usageError } from '../../core/support/errors.js';
import { packageFile } from '../../core/support/paths.js';
import { sleep } from '../../core/support/waiting.js';
import { interruption, unlessStopped } from '../process/interruption.js';
import { JobMark } from './job-mark.js';

// The C library takes LD_LIBRARY_PATH, TMPDIR and the like from a Node that has file capabilities. The command of
// "iom run" inherits no capability, and must get these variables as the user set them. The kernel still has them.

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

function givenEnvironment(): NodeJS.ProcessEnv {
  const entries = [...hiddenEnvironment().matchAll(/([^\0=]+)=([^\0]*)/g)];
  return { ...Object.fromEntries(entries.map(([, name = '', value]) => [name, value])), ...process.env };
}

const GRACE_MS = 2000;
const SPAWN_CAUSES: Record<string, string> = { ENOENT: 'not found', EACCES: 'it is not executable' };

/** True if the signal reached anything. */
function signalAll(pids: number[], signal: NodeJS.Signals | 0): boolean {
  return pids.filter((pid) => ifPossible(() => process.kill(pid, signal))).length > 0;
}

/** Runs a command against an IOM, and returns its exit status once it and all that it started have ended. */
export async function runAgainst(
  host: string,
  [command = '', ...args]: string[],
  onStarted: () => void,
): Promise<number> {
  const mark = new JobMark();
  const env = {
    ...givenEnvironment(),
    AFDX_HOST: host,
    ...mark.variables,
    AFDX_NODE: process.execPath,
    PATH: [fileURLToPath(packageFile('bin/shim')), process.env['PATH']].filter(Boolean).join(delimiter),
  };
  // A process group of its own would take the terminal away from an interactive command.
  const ownGroup = !isatty(0) && process.platform !== 'win32';
  const child = mark.passOn(() => spawn(command, args, { env, stdio: 'inherit', detached: ownGroup }));
  try {
    await once(child, 'spawn');
  } catch (error) {
    throw usageError(
      `cannot run ${command}: ${SPAWN_CAUSES[systemCode(error) ?? ''] ?? messageOf(error)}`,
      'name a program after --; for shell syntax, use bash -c "…"',
    );
  }
  onStarted();
  const exited = once(child, 'exit') as Promise<[number | null, NodeJS.Signals | null]>;
  const ended = await unlessStopped(exited);

  const running = (): boolean => child.exitCode === null && child.signalCode === null;
  const leader = (): number[] =>
    child.pid !== undefined && (ownGroup || running()) ? [ownGroup ? -child.pid : child.pid] : [];
  const signal = interruption()?.signal ?? 'SIGTERM';
  // From a terminal, Ctrl-C has reached the command already. Its background jobs ignore SIGINT, so they get SIGTERM.
  if (!ended && (ownGroup || signal !== 'SIGINT')) signalAll(leader(), signal);
  if (!ended) await Promise.race([exited, sleep(GRACE_MS)]);
  signalAll(ownGroup && process.platform !== 'linux' ? leader() : mark.bearers(), 'SIGTERM');
  for (let waitedMs = 0; waitedMs < GRACE_MS && (running() || signalAll(mark.bearers(), 0)); waitedMs += 20)
    await sleep(20);
  signalAll([...leader(), ...mark.bearers()], 'SIGKILL');

  const [status, killedBy] = await exited;
  return status ?? 128 + (killedBy ? constants.signals[killedBy] : 0);
}
