import { once } from 'node:events';
import { EXIT_STATUS, toAfdxError } from '../../core/support/errors.js';
import type { DaemonReport } from './detach.js';
import { serve } from './serve.js';
import type { IomSettings } from './settings.js';

// The process behind `iom start --detach`. It has no terminal: `devinfo` shows its warnings, and `iom stop` its errors.

function tell(report: DaemonReport): Promise<void> {
  return new Promise((resolve) => {
    if (process.connected) process.send?.(report, () => resolve());
    else resolve();
  });
}

const [settings] = (await once(process, 'message')) as [IomSettings];
try {
  await serve(
    settings,
    (started) => tell({ started }),
    () => undefined,
  );
  process.exit(0);
} catch (error) {
  const { code, message, hint } = toAfdxError(error);
  await tell({ error: { code, message, hint } });
  process.exit(EXIT_STATUS[code]);
}
