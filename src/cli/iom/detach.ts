import { fork } from 'node:child_process';
import type { Started } from '../../core/iom/host.js';
import type { IomSettings } from '../../core/iom/settings.js';
import { AfdxError, type ErrorCode } from '../../core/support/errors.js';
import { builtFile } from '../../core/support/paths.js';
import { createLog } from './log.js';

export interface DaemonOrder {
  settings: IomSettings;
  /** The file that its standard error goes to. */
  log: string | undefined;
}

export type DaemonReport = { started: Started } | { error: { code: ErrorCode; message: string; hint: string } };

/** Starts an IOM in a process of its own that outlives this one, and resolves once it is ready. */
export function detach(settings: IomSettings): Promise<Started> {
  const log = createLog();
  const child = fork(builtFile('daemon.js'), {
    detached: true,
    stdio: ['ignore', 'ignore', log?.fd ?? 'ignore', 'ipc'],
  });
  return new Promise((resolve, reject) => {
    child.once('error', reject);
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
      child.disconnect();
      child.unref();
      if ('started' in report) resolve(report.started);
      else reject(new AfdxError(report.error.code, report.error.message, report.error.hint));
    });
    child.send({ settings, log: log?.path } satisfies DaemonOrder);
  });
}
