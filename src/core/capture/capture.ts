import { AfdxError } from '../support/errors.js';
import { displayName } from '../support/files.js';
import { openBytes } from './byte-source.js';
import { CaptureFile } from './capture-file.js';
import { isEarlier, type Packet } from './packet.js';

/** Something about the files themselves that a reader of the results should know. */
export interface CaptureNote {
  code: 'capture-cut' | 'time-order';
  frame: number;
  message: string;
}

/** One or more captures, merged by time. Call `next` until it gives nothing, then `fill`, until that is false. */
export class Capture {
  private count = 0;
  private previous: Packet | undefined = undefined;
  private backwards = 0;
  private firstBackwards = 0;
  private starved: CaptureFile | undefined = undefined;

  constructor(private readonly files: CaptureFile[]) {}

  static async open(paths: readonly string[]): Promise<Capture> {
    if (paths.filter((path) => path === '-').length > 1)
      throw new AfdxError('usage', 'standard input is named twice', 'give - once');
    const files: CaptureFile[] = [];
    for (const path of paths) files.push(new CaptureFile(displayName(path), await openBytes(path)));
    return new Capture(files);
  }

  /** From 0 to 1, or undefined for a pipe. */
  get progress(): number | undefined {
    const size = this.files.reduce((sum, { source }) => sum + (source.size ?? NaN), 0);
    return size > 0 ? this.files.reduce((sum, { source }) => sum + source.position, 0) / size : undefined;
  }

  next(): Packet | undefined {
    let from: CaptureFile | undefined;
    let first: Packet | undefined;
    for (const file of this.files) {
      const packet = file.packets.peek();
      if (!packet && (!file.ended || file.failure)) {
        this.starved = file;
        return undefined;
      }
      if (packet && (!first || isEarlier(packet, first))) {
        from = file;
        first = packet;
      }
    }
    this.starved = undefined;
    if (!from || !first) return undefined;
    from.packets.drop();
    this.count++;
    // One file keeps its own numbers, which are Wireshark's.
    if (this.files.length > 1) first.number = this.count;
    const { previous } = this;
    if (previous && (previous.sec - first.sec) * 1e9 + previous.nsec - first.nsec > 1e7 && this.backwards++ === 0) {
      this.firstBackwards = first.number;
    }
    this.previous = first;
    return first;
  }

  /** Reads on, and is false at the end. A damaged file throws, once all that came before the damage has been taken. */
  async fill(): Promise<boolean> {
    if (this.starved?.failure) throw this.starved.failure;
    await this.starved?.fill();
    return this.starved !== undefined;
  }

  /** Stops reading. `next` then gives what is still held. */
  stop(): void {
    for (const file of this.files) file.stop();
  }

  notes(): CaptureNote[] {
    const notes = this.files
      .filter((file) => file.cut)
      .map(({ name, packets }): CaptureNote => {
        const message = `${name} is cut short after packet ${packets.added}; everything before the cut was read`;
        return { code: 'capture-cut', frame: packets.added, message };
      });
    const message = `time runs backwards at frame ${this.firstBackwards} (${this.backwards} in all), so timing results may be wrong; sort the capture with reordercap`;
    return this.backwards > 0 ? [...notes, { code: 'time-order', frame: this.firstBackwards, message }] : notes;
  }

  async close(): Promise<void> {
    await Promise.all(this.files.map((file) => file.source.close()));
  }
}
