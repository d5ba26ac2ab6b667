import type { Dissector } from '../core/analysis/pipeline/dissector.js';
import { type Consumer, readThrough } from '../core/analysis/read.js';
import type { Capture, CaptureNote } from '../core/capture/capture.js';
import { linkLayerOf } from '../core/frame/link-types.js';
import { plural } from '../core/support/words.js';
import { stopSignal } from './process/interruption.js';
import { withProgress } from './process/progress.js';
import { note, warn } from './process/terminal.js';

/** Reads captures as a command does: with a spinner, and to their end or until Ctrl-C. */
export async function readCaptures(
  capture: Capture,
  dissector: Dissector,
  consumer: Consumer,
  signal = stopSignal,
  showProgress = true,
): Promise<CaptureNote[]> {
  // Frames that wait long for a copy leave garbage in V8's old heap, which by default may grow to four times what is live.
  // A change of flags spoils the code cache, so a short reading makes none.
  const timer = setTimeout(
    () => process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=50'),
    200,
  );
  const describe = (): string =>
    `${dissector.packets.toLocaleString('en')} packets${capture.progress === undefined ? '' : `, ${Math.floor(100 * capture.progress)}%`}`;
  return withProgress(describe, () => readThrough(capture, dissector, consumer, signal), showProgress).finally(() =>
    clearTimeout(timer),
  );
}

export function printNotes(notes: CaptureNote[]): void {
  for (const { message } of notes) warn(message);
}

/** Says how many packets were not AFDX, and what to try if none was. */
export function noteOthers({ others, packets, sources }: Dissector, remedy: string): void {
  if (others === 0) return;
  const isExplained = sources.all.some(
    ({ buses, wrapper, described }) => buses !== 0 || wrapper !== undefined || !linkLayerOf(described.linkType),
  );
  const prefix =
    others === packets && !isExplained ? '; for destination MACs that do not start 03:00:00:00, give --mac-prefix' : '';
  note(`${plural(others, 'packet')} ${others === 1 ? 'is' : 'are'} not AFDX${remedy}${prefix}`);
}
