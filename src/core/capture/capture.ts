import { linkLayerOf } from '../frame/link-types.js';
import { usageError } from '../support/errors.js';
import { formatDuration, plural, quote, someOf } from '../support/words.js';
import type { ByteSource } from './byte-source.js';
import { CaptureFile, type ClockError } from './capture-file.js';
import type { CaptureInput } from './inputs.js';
import type { CaptureInterface } from './interface.js';
import { STEP_US, WINDOW_MS } from './ordering/clock-steps.js';
import type { FileOptions, Packet } from './packet.js';

/** Something about the files themselves that a reader of the results should know. */
export interface CaptureNote {
  /** With none, it is only a remark, and no finding. */
  code?:
    | 'capture-damaged'
    | 'capture-unread'
    | 'hidden-trailer'
    | 'capture-cut'
    | 'time-order'
    | 'capture-drops'
    | 'clock-offset'
    | 'duplicate-frame';
  frame?: number;
  /** The packet that it is about, if it is about one. Its bytes are no longer valid. */
  at?: Packet;
  count?: number;
  message: string;
}

export const unreadNote = (count: number, where: string, why: string): CaptureNote => ({
  code: 'capture-unread',
  count,
  message: `${plural(count, 'packet')} of ${where} cannot be read: ${why}`,
});

export interface NamedSource {
  name: string;
  source: ByteSource;
}

/** Nothing was held back for an interface that was not known yet, so its first packets may be a little behind. */
const isNewChannel = (packet: Packet, previous: Packet): boolean =>
  packet.source.recording.findsInterfaces && packet.usUntil(previous) < 1000 * WINDOW_MS;

/** One or more captures, merged by time. Call `next` until it gives nothing, then `fill`, until that is false. */
export class Capture {
  /** Those that the files have described so far, with or without packets. */
  readonly interfaces: CaptureInterface[] = [];
  private readonly files: CaptureFile[];
  private count = 0;
  private previous: Packet | undefined = undefined;
  private backwards = 0;
  private firstBackwards = 0;
  private starved: CaptureFile | undefined = undefined;

  /** `clockErrors` are taken off each file's times. */
  constructor(
    sources: readonly NamedSource[],
    private readonly options: FileOptions,
    clockErrors: readonly (ClockError | undefined)[] = [],
  ) {
    const set = { count: sources.length, interfaces: this.interfaces, steps: [], options };
    this.files = sources.map(({ name, source }, i) => new CaptureFile(name, source, i, set, clockErrors[i]));
  }

  static async open(
    inputs: readonly CaptureInput[],
    options: FileOptions,
    clockErrors?: readonly (ClockError | undefined)[],
  ): Promise<Capture> {
    const sources: NamedSource[] = [];
    try {
      for (const input of inputs) sources.push({ name: input.name, source: await input.open() });
    } catch (error) {
      await Promise.all(sources.map(({ source }) => source.close()));
      throw error;
    }
    return new Capture(sources, options, clockErrors);
  }

  /** From 0 to 1, or undefined for a pipe. */
  get progress(): number | undefined {
    const size = this.files.reduce((sum, { source }) => sum + (source.size ?? NaN), 0);
    return size > 0 ? this.files.reduce((sum, { source }) => sum + source.position, 0) / size : undefined;
  }

  /** Whether readers that each take some of its VLs see the same as one that takes them all. */
  get canBeShared(): boolean {
    return (
      this.backwards === 0 &&
      this.files.length === 1 &&
      this.files.every(({ recordings, sieve }) => recordings === 1 && sieve.isExact)
    );
  }

  next(): Packet | undefined {
    let from: CaptureFile | undefined;
    let first: Packet | undefined;
    for (const file of this.files) {
      const packet = file.peek();
      if (!packet && (!file.ended || file.failure)) {
        this.starved = file;
        return undefined;
      }
      if (packet && (!first || packet.usUntil(first) > 0)) {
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
    if (
      previous?.epoch === first.epoch &&
      first.usUntil(previous) > STEP_US &&
      !isNewChannel(first, previous) &&
      this.backwards++ === 0
    )
      this.firstBackwards = first.number;
    this.previous = first;
    return first;
  }

  /** Reads on, and is false at the end. A damaged file throws, once all that came before the damage has been taken. */
  async fill(): Promise<boolean> {
    if (this.starved?.failure) throw this.starved.failure;
    if (!this.starved) this.requireNamedInterfaces();
    await this.starved?.fill();
    return this.starved !== undefined;
  }

  /** Stops reading. `next` then gives what is still held. */
  stop(): void {
    for (const file of this.files) file.stop();
  }

  notes(): CaptureNote[] {
    const notes: CaptureNote[] = [];
    for (const { name, cut, packets, steps, unreadPackets, remarks } of this.files) {
      for (const { message, code, count } of remarks.values())
        notes.push({
          code,
          count,
          message: `${name}: ${message}${count > 1 ? ` (and ${count - 1} more like it)` : ''}`,
        });
      for (const [why, count] of unreadPackets) notes.push(unreadNote(count, name, why));
      if (cut) {
        const message = `${name} is cut short after packet ${packets.added}; everything before the cut was read`;
        notes.push({ code: 'capture-cut', frame: packets.added, message });
      }
      if (steps.first) {
        const { at, frame, backUs } = steps.first;
        const more = steps.count > 1 ? ` (${steps.count} steps in all)` : '';
        const message = `the clock of ${name} steps back about ${formatDuration(backUs)} at its packet ${frame}${more}, so the file's order is used and no time is measured across the step; if it is several captures joined end to end, give them as separate files`;
        notes.push({ code: 'time-order', frame, at, message });
      }
    }
    for (const { packets, label, linkType, peers, recording } of this.interfaces)
      if (packets > 0 && !linkLayerOf(linkType))
        notes.push(
          unreadNote(
            packets,
            peers.length > 1 ? label : recording.fileName,
            `their link type, ${linkType}, is not known`,
          ),
        );
    if (this.backwards > 0) {
      const message = `the buses or interfaces are over a second out of order at frame ${this.firstBackwards} (${this.backwards} in all), so results may be wrong; sort the capture with reordercap`;
      notes.push({ code: 'time-order', frame: this.firstBackwards, message });
    }
    const dropping = this.interfaces.filter(({ drops }) => drops > 0);
    if (dropping.length > 0) {
      const count = dropping.reduce((sum, { drops }) => sum + drops, 0);
      const where = someOf(
        dropping.map(({ drops, label }) => (dropping.length > 1 ? `${drops} on ${label}` : `on ${label}`)),
      );
      const message = `the recorder says that it dropped ${plural(count, 'packet')} (${where}), so frames that seem lost may have been on the bus`;
      notes.push({ code: 'capture-drops', count, message });
    }
    return notes;
  }

  private requireNamedInterfaces(): void {
    const { interfaces = [], anyInterface } = this.options;
    const missing = anyInterface
      ? undefined
      : interfaces.find((name) => !this.files.some(({ unwrapper }) => unwrapper.matched.has(name)));
    const known = [...new Set(this.files.flatMap(({ unwrapper }) => unwrapper.known))];
    if (missing !== undefined)
      throw usageError(
        `the capture has no interface ${quote(missing)}`,
        `its interfaces are ${someOf(known, 20) || 'none'}`,
      );
  }

  async close(): Promise<void> {
    await Promise.all(this.files.map((file) => file.source.close()));
  }
}
