import { type ChildProcess, fork } from 'node:child_process';
import { closeSync } from 'node:fs';
import { AfdxError, type ErrorCode } from '../support/errors.js';
import { builtFile } from '../support/paths.js';
import type { Started } from './host.js';
import { createLog } from './log.js';
import type { IomSettings } from './settings.js';

export interface DaemonOrder {
  settings: IomSettings;
  /** The file that its standard error goes to. */
  log: string | undefined;
  /** It stops when the process that started it ends, however that ends. */
  tied: boolean;
}

export type DaemonReport = { started: Started } | { error: { code: ErrorCode; message: string; hint: string } };

/** Starts an IOM in a process of its own. `ready` settles once it listens, or has failed. */
export function spawnIom(settings: IomSettings, tied: boolean): { child: ChildProcess; ready: Promise<Started> } {
  const log = createLog();
  // A group of its own keeps Ctrl-C from it, and our Node options, such as --inspect, are not meant for it.
  const child = fork(builtFile('daemon.js'), {
    detached: true,
    execArgv: [],
    stdio: ['ignore', 'ignore', log?.fd ?? 'ignore', 'ipc'],
  });
  if (log) closeSync(log.fd);
  const ready = new Promise<Started>((resolve, reject) => {
    child.on('error', reject);
    child.once('exit', (status, signal) => {
      reject(
        new AfdxError(
          'no-iom',
          `the IOM ended as it started (${signal ?? `status ${status ?? 0}`})`,
          log ? `see its log, ${log.path}` : 'start it without --detach to see why',
        ),
      );
    });
    child.once('message', (report: DaemonReport) => {
      if ('started' in report) resolve(report.started);
      else reject(new AfdxError(report.error.code, report.error.message, report.error.hint));
    });
  });
  child.send({ settings, log: log?.path, tied } satisfies DaemonOrder);
  return { child, ready };
}

/** Starts an IOM that outlives this process, and resolves once it is ready. */
export async function detach(settings: IomSettings): Promise<Started> {
  const { child, ready } = spawnIom(settings, false);
  try {
    return await ready;
  } finally {
    if (child.connected) child.disconnect();
    child.unref();
  }
}
