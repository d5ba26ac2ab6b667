import { hostIom, type Started } from '../../core/iom/host.js';
import type { IomSettings } from '../../core/iom/settings.js';
import { catchSignals, stopSignal, unlessStopped } from '../process/interruption.js';

/** After a signal, queued frames get this long. */
const DRAIN_ON_SIGNAL_MS = 1000;

/** Runs an IOM until a client or a signal stops it. */
export async function serve(
  settings: IomSettings,
  onReady: (started: Started) => Promise<void>,
  onWarning: (message: string) => void,
): Promise<void> {
  catchSignals(15_000);
  const hosted = await hostIom(settings, true, onWarning, stopSignal);
  let failure: Error | undefined;
  try {
    if (stopSignal.aborted) return;
    await hosted.commit();
    await onReady(hosted.started);
    await unlessStopped(hosted.stopRequested);
  } finally {
    failure = await hosted.stop(AbortSignal.timeout(DRAIN_ON_SIGNAL_MS));
  }
  if (failure) throw failure;
}
