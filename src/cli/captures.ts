import type { Analysis, Reading } from '../core/analysis/analysis.js';
import type { CaptureContext } from '../core/analysis/pipeline/observer.js';
import type { CaptureNote } from '../core/capture/notes.js';
import { linkLayerOf } from '../core/frame/link-types.js';
import { plural } from '../core/support/words.js';
import { stopSignal } from './process/interruption.js';
import { withProgress } from './process/progress.js';
import { note, warn } from './process/terminal.js';

const MUCH_MEMORY = 120e6;

/** Reads captures as a command does: with a spinner, and to their end or until Ctrl-C. */
export async function readCaptures(
  analysis: Analysis,
  pace: Omit<Reading, 'signal'> = {},
  showProgress = true,
): Promise<void> {
  // Frames that wait long for a copy leave garbage in V8's old heap, which by default may grow to four times what is live.
  // A change of flags spoils the code cache, so it is made only if memory grows.
  const timer = setInterval(() => {
    if (process.memoryUsage.rss() < MUCH_MEMORY) return;
    process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=50');
    clearInterval(timer);
  }, 100);
  const describe = (): string => {
    const { counts, progress } = analysis;
    return `${counts.packets.toLocaleString('en')} packets${progress === undefined ? '' : `, ${Math.floor(100 * progress)}%`}`;
  };
  return withProgress(describe, () => analysis.read({ ...pace, signal: stopSignal }), showProgress).finally(() =>
    clearInterval(timer),
  );
}

export function printNotes(notes: readonly CaptureNote[]): void {
  for (const { message } of notes) warn(message);
}

/** Says how many packets were not AFDX, and what to try if none was. */
export function noteOthers({ counts: { others, packets }, interfaces }: CaptureContext, remedy: string): void {
  if (others === 0) return;
  const isExplained = interfaces.all.some(
    ({ buses, wrapper, declared }) => buses !== 0 || wrapper !== undefined || !linkLayerOf(declared.linkType),
  );
  const prefix =
    others === packets && !isExplained ? '; for destination MACs that do not start 03:00:00:00, give --mac-prefix' : '';
  note(`${plural(others, 'packet')} ${others === 1 ? 'is' : 'are'} not AFDX${remedy}${prefix}`);
}
