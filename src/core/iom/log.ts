import {
  fstatSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { isLoopback, type Address } from '../daqbios/address.js';
import { iomStopped } from '../daqbios/packet.js';
import { AfdxError, ifPossible } from '../support/errors.js';
import { cacheFolder } from '../support/paths.js';

// A detached IOM has no terminal, so its standard error goes to a log that is named for its port. One that stops in
// good order removes its log, so a log with no IOM behind it means a crash. An IOM runs without a log if there
// is nowhere to keep one.

const MOST_BYTES = 128 * 1024;
const MOST_LOGS = 20;
const STDERR = 2;

const folder = (): string => join(cacheFolder(), 'logs');
export const logPath = (port: number): string => join(folder(), `iom-${port}.log`);

/** A log for an IOM whose port is not yet known. The oldest logs make way for it. */
export function createLog(): { fd: number; path: string } | undefined {
  return ifPossible(() => {
    mkdirSync(folder(), { recursive: true });
    const logs = readdirSync(folder()).map((name) => join(folder(), name));
    const changedMs = new Map(logs.map((path) => [path, statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0]));
    logs.sort((a, b) => (changedMs.get(b) ?? 0) - (changedMs.get(a) ?? 0));
    for (const path of logs.slice(MOST_LOGS - 1).filter((one) => !isAlive(one))) rmSync(path, { force: true });
    const path = join(folder(), `starting-${process.pid}-${Math.random().toString(36).slice(2)}.log`);
    return { fd: openSync(path, 'a'), path };
  });
}

/** Another IOM has the port now, so an earlier one's log is set aside. Its own log, if it has one, takes the name. */
export function claimLog(port: number, own?: string): void {
  ifPossible(() => renameSync(logPath(port), join(folder(), `iom-${port}.earlier.log`)));
  if (own !== undefined) ifPossible(() => renameSync(own, logPath(port)));
}

export function removeLog(path: string | undefined): void {
  if (path !== undefined) ifPossible(() => rmSync(path));
}

/** For the detached IOM. Every line has its process id, and a log that has grown too long starts again. */
export function writeLog(text: string): void {
  ifPossible(() => {
    if (fstatSync(STDERR).size > MOST_BYTES) ftruncateSync(STDERR);
    writeSync(STDERR, `${new Date().toISOString()} [${process.pid}] ${text.slice(0, 8192)}\n`);
  });
}

function isAlive(path: string): boolean {
  const pid = ifPossible(() => /^\S+ \[(\d+)\]/m.exec(readFileSync(path, 'utf8'))?.[1]);
  return pid !== undefined && ifPossible(() => process.kill(Number(pid), 0)) === true;
}

/** If a detached IOM on this machine has left a log at that address, an error about reaching it names the log. */
export function withLogNamed(error: unknown, { host, port }: Address): unknown {
  if (!(error instanceof AfdxError) || !['no-iom', 'iom-lost'].includes(error.code)) return error;
  // An IOM that says so is stopping in good order, and has yet to remove its log.
  if (error.message === iomStopped().message) return error;
  if (!isLoopback(host) || !ifPossible(() => statSync(logPath(port))) || error.hint.includes(logPath(port)))
    return error;
  return new AfdxError(
    error.code,
    error.message,
    `a detached IOM there did not stop in good order: see its log, ${logPath(port)}; then ${error.hint}`,
  );
}
