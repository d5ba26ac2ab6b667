import type { CaptureContext } from '../core/analysis/pipeline/observer.js';
import { CaptureSaver } from '../core/analysis/saving.js';
import { CaptureOutput } from '../core/capture/writing/capture-output.js';
import { OutputFiles } from '../core/capture/writing/output-files.js';
import type { Rotation } from '../core/capture/writing/rotation.js';
import { usageError } from '../core/support/errors.js';
import { plural } from '../core/support/words.js';
import { stopSignal } from './process/interruption.js';
import { out } from './process/output.js';
import { note, warn } from './process/terminal.js';

/** Reading goes on while this much is being written. */
const MOST_BACKLOG = 4 << 20;

const SAVED_APART =
  'files that follow each other are saved as separate taps, so a check of the saved file misses faults between them; check the files themselves';

/** How the reading ended. The frames of a stream that failed cannot be read again. */
export type Ending = 'whole' | 'failed' | 'stream-failed';

/** What -w names. A file that is there already stays as it is, unless the command has something to put in its place. */
export class SavedCapture {
  readonly saver: CaptureSaver;
  private isCommitted = false;

  private constructor(
    context: CaptureContext,
    private readonly path: string,
    private readonly files: OutputFiles | undefined,
  ) {
    this.saver = new CaptureSaver(context, new CaptureOutput(files ?? ((bytes) => out.bytes(bytes))));
  }

  static async open(context: CaptureContext, path: string, rotation: Rotation | undefined): Promise<SavedCapture> {
    if (path === '-' && process.stdout.isTTY)
      throw usageError('-w - would write a capture to the terminal', 'pipe it on, or name a file');
    return new SavedCapture(context, path, path === '-' ? undefined : await OutputFiles.open(path, rotation));
  }

  /** From now on the recording has its name, and is kept however the command ends. */
  async commit(): Promise<void> {
    if (this.isCommitted) return;
    this.isCommitted = true;
    this.saver.flush();
    this.files?.commit();
    if (!this.files?.isPipe) await this.files?.written({ hurry: stopSignal });
  }

  async flush(): Promise<void> {
    this.saver.flush();
    await this.files?.written({ hurry: stopSignal }, MOST_BACKLOG);
  }

  /** Ends the recording. One that is neither whole nor committed is kept only if it has frames, and replaces nothing. */
  async close(buses: number, ending: Ending): Promise<void> {
    const { files, saver, path } = this;
    saver.finish(buses);
    const replaces = files?.scratch !== undefined;
    if (this.isCommitted || ending === 'whole' || (!replaces && saver.count > 0)) files?.commit();
    else if (ending === 'stream-failed' && saver.count > 0) files?.commitAside();
    await files?.close({ hurry: stopSignal });
    const [first, ...later] = files?.paths ?? [];
    if (first !== undefined)
      note(`saved ${plural(saver.count, 'frame')} to ${first}${later.length > 0 ? ` … ${later.at(-1) ?? ''}` : ''}`);
    if (saver.partsSeries) warn(SAVED_APART);
    if (replaces && saver.count > 0 && first !== path) warn(`the reading did not finish, so ${path} is left as it was`);
  }
}
