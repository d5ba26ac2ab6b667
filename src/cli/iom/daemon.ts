import { once } from 'node:events';
import { parseAddress } from '../../core/daqbios/address.js';
import type { DaemonOrder, DaemonReport } from '../../core/iom/detach.js';
import { claimLog, logPath, removeLog, writeLog } from '../../core/iom/log.js';
import { EXIT_STATUS, toAfdxError } from '../../core/support/errors.js';
import { VERSION } from '../../core/support/version.js';
import { interrupt, Interrupted } from '../process/interruption.js';
import { serve } from './serve.js';

// The process behind `iom start --detach` and the library's `startIom`. It has no terminal: `devinfo` shows its
// warnings, `iom stop` its errors, and its log both.

function tell(report: DaemonReport): Promise<void> {
  return new Promise((resolve) => {
    if (process.connected) process.send?.(report, () => resolve());
    else resolve();
  });
}

process.on('uncaughtException', (error) => {
  writeLog(`crashed: ${error.stack ?? error.message}`);
  process.exit(EXIT_STATUS.internal);
});

const [{ settings, log, tied }] = (await once(process, 'message')) as [DaemonOrder];
if (tied) process.on('disconnect', () => interrupt(new Interrupted(0)));
if (tied && !process.connected) interrupt(new Interrupted(0));
let ownLog = log;
try {
  await serve(
    settings,
    (started) => {
      const { port } = parseAddress(started.host);
      claimLog(port, log);
      ownLog &&= logPath(port);
      writeLog(
        `afdx ${VERSION} listens on ${started.host}. If the log ends with no word of a crash, the IOM was killed.`,
      );
      for (const warning of started.warnings) writeLog(warning);
      return tell({ started });
    },
    writeLog,
  );
  removeLog(ownLog);
  process.exit(0);
} catch (error) {
  const { code, message, hint } = toAfdxError(error);
  if (code === 'internal') writeLog(`crashed: ${error instanceof Error ? (error.stack ?? message) : message}`);
  else removeLog(ownLog);
  await tell({ error: { code, message, hint } });
  process.exit(EXIT_STATUS[code]);
}
