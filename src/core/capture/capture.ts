import { usageError } from '../support/errors.js';
import { quote, someOf } from '../support/words.js';
import { CaptureFile } from './capture-file.js';
import type { CaptureInput } from './inputs.js';
import { type CaptureInterface, PAUSE_US } from './interface.js';
import { type CaptureNote, fileNotes, linkTypeNotes } from './notes.js';
import { STEP_US, WINDOW_US } from './ordering/clock-steps.js';
import { FileOrder } from './ordering/file-order.js';
import type { Timeline } from './ordering/reorder.js';
import type { FileOptions } from './packet.js';
import { carriesOn, earliestIn, statedStartOf } from './preview.js';
import type { ClockError } from './row-sink.js';
import { type Batch, Float, Int, type Rows } from './rows.js';

export type ClockErrors = readonly (ClockError | undefined)[];

const MOST_IN_BATCH = 2048;

const newTimeline = (files: number): Timeline => ({ files, baseSec: NaN, steps: [], interfaces: [], open: [] });

/**
 * One or more files, merged by time. Call `next` until it gives nothing, then `fill`, until that is false.
 *
 * A file is opened just before its first packet is due, and closed after its last. So a day of rotated files takes no more
 * descriptors, memory or comparisons than two of them do.
 */
export class Capture {
  private readonly timeline: Timeline;
  /** In the order that they were named, which decides between packets of the same time. */
  private readonly open: CaptureFile[] = [];
  private readonly order: FileOrder;
  /** The files still to open, the next one last, each with a Unix time that none of its packets comes before. */
  private waiting: { index: number; fromUs: number }[] = [];
  /** What the files that have been closed leave behind. */
  private readonly notesByFile: CaptureNote[][] = [];
  private readonly names = { known: new Set<string>(), matched: new Set<string>() };
  private readonly sizes = { total: 0, closed: 0 };
  private endedUs = Infinity;
  /** What must be done before `next` can go on. */
  private due: (() => Promise<unknown>) | undefined = undefined;
  private count = 0;
  private previousUs = -Infinity;
  private previousEpoch = 0;
  private backwards = { count: 0, first: 0 };

  /** `clockErrors` are taken off each file's times. */
  private constructor(
    private readonly inputs: readonly CaptureInput[],
    private readonly options: FileOptions,
    private readonly clockErrors: ClockErrors,
  ) {
    this.timeline = newTimeline(inputs.length);
    this.order = new FileOrder(this.timeline.steps, this.open);
  }

  /** It refuses a file that cannot be opened. */
  static async open(
    inputs: readonly CaptureInput[],
    options: FileOptions,
    clockErrors: ClockErrors = [],
  ): Promise<Capture> {
    const capture = new Capture(inputs, options, clockErrors);
    try {
      for (const [index, { repeatable }] of inputs.entries()) {
        const isLater = inputs.length > 2 && repeatable;
        const file = await (isLater ? capture.preview(index) : capture.admit(index));
        capture.sizes.total += file.source.size ?? NaN;
        if (isLater) capture.waiting.push({ index, fromUs: await earliestIn(file) });
      }
    } catch (error) {
      await capture.close();
      throw error;
    }
    const withPackets = [...capture.open, ...capture.waiting.filter(({ fromUs }) => fromUs > -Infinity)];
    capture.order.sortByName(
      withPackets.flatMap(({ index }) => (inputs[index]?.repeatable ? { index, name: inputs[index].name } : [])),
    );
    capture.waiting.sort((a, b) => b.fromUs - a.fromUs || b.index - a.index);
    return capture;
  }

  /** Those that the files have described so far, with or without packets. */
  get interfaces(): readonly CaptureInterface[] {
    return this.timeline.interfaces;
  }

  /** From 0 to 1, or undefined for a pipe. */
  get progress(): number | undefined {
    const { total, closed } = this.sizes;
    return total > 0 ? this.open.reduce((sum, { source }) => sum + source.position, closed) / total : undefined;
  }

  /** The next rows in time, as far as they are from one file. */
  next(): Batch | undefined {
    let first: CaptureFile | undefined;
    let firstUs = Infinity;
    let rival: CaptureFile | undefined;
    let rivalUs = Infinity;
    for (const file of this.open) {
      const { order, timesUs, taken, released } = file.sink.reorderer;
      if (taken === released) return this.needs(() => this.advance(file));
      if (file.turn === 'held') continue;
      const timeUs = timesUs[order[taken] as number] as number;
      if (timeUs < firstUs) {
        [rival, rivalUs] = [first, firstUs];
        [first, firstUs] = [file, timeUs];
      } else if (timeUs < rivalUs) [rival, rivalUs] = [file, timeUs];
    }
    const coming = this.waiting.at(-1);
    const comingUs = coming ? coming.fromUs - this.timeline.baseSec * 1e6 : Infinity;
    if (coming && !(firstUs < comingUs)) return this.needs(() => this.admitNext());
    if (!first) return undefined;
    const file = first;
    if (file.turn !== 'started') {
      // A file that ends at this very time must do so before another starts.
      const tied = this.open.find((other) => other.turn === 'started' && other.steps.newestUs === firstUs);
      return tied ? this.takeFrom(tied, firstUs, true) : this.needs(() => this.start(file, firstUs));
    }
    const winsTies = rivalUs < comingUs && first.index < (rival?.index ?? 0);
    return this.takeFrom(first, Math.min(rivalUs, comingUs), winsTies);
  }

  /** Reads on, and is false at the end. A damaged file throws, once all that came before the damage has been taken. */
  async fill(): Promise<boolean> {
    const { due } = this;
    this.due = undefined;
    if (due) await due();
    else this.requireNamedInterfaces();
    return due !== undefined;
  }

  /** Stops reading. `next` and `fill` then give what is still held. */
  stop(): void {
    this.waiting = [];
    this.order.stop();
    for (const file of this.open) {
      file.stop();
      // Ctrl-C also ends the program that writes to a pipe, wherever it is in a record.
      if (file.source.size === undefined) [file.cut, file.failure] = [false, undefined];
    }
    this.due = () => Promise.resolve();
  }

  /** What there is to say about the files, once they are closed. */
  notes(): CaptureNote[] {
    const { count, first } = this.backwards;
    const message = `the buses or interfaces are over a second out of order at frame ${first} (${count} in all), so results may be wrong; sort the capture with reordercap`;
    const disorder: CaptureNote[] = count > 0 ? [{ code: 'time-order', frame: first, message }] : [];
    return [...this.notesByFile.flat(), ...linkTypeNotes(this.interfaces), ...disorder];
  }

  async close(): Promise<void> {
    for (const file of [...this.open]) await this.retire(file);
  }

  private needs(work: () => Promise<unknown>): Batch | undefined {
    this.due = work;
    return undefined;
  }

  private async openFile(index: number, timeline: Timeline, options: FileOptions): Promise<CaptureFile> {
    const input = this.inputs[index] as CaptureInput;
    const source = await input.open(timeline !== this.timeline);
    return new CaptureFile(input.name, source, index, timeline, options, this.clockErrors[index]);
  }

  private preview(index: number): Promise<CaptureFile> {
    return this.openFile(index, newTimeline(1), { ...this.options, onlyVls: undefined });
  }

  private async admit(index: number): Promise<CaptureFile> {
    const file = await this.openFile(index, this.timeline, this.options);
    this.open.push(file);
    this.open.sort((a, b) => a.index - b.index);
    return file;
  }

  private async admitNext(): Promise<void> {
    const { index = 0 } = this.waiting.pop() ?? {};
    if (!this.order.defers(index)) await this.admit(index);
  }

  /** For a file whose first row is the next in time. It may turn out to come later. */
  private async start(file: CaptureFile, firstUs: number): Promise<void> {
    const { order } = this;
    const { index, sink } = file;
    if (file.turn === 'new' && order.mayComeLater(file, firstUs)) {
      const earlier = await this.preview(order.previous.get(index) ?? 0);
      file.turn = (await carriesOn(earlier, await this.preview(index), order.seemInOrder(file))) ? 'held' : 'placed';
      return;
    }
    if (order.followStep(file, firstUs)) return;
    const deferred = order.start(file, firstUs);
    if (deferred !== undefined) this.waiting.push({ index: deferred, fromUs: -Infinity });
    const [recording] = sink.recordings;
    const isAfterGap = this.timeline.baseSec * 1e6 + firstUs - this.endedUs > PAUSE_US;
    if (isAfterGap && recording?.canStateTimes && !recording.closed && this.inputs[index]?.repeatable)
      recording.startUs = await statedStartOf(await this.preview(index));
  }

  private async advance(file: CaptureFile): Promise<void> {
    if (file.failure) throw file.failure;
    if (file.ended) return this.retire(file);
    await file.fill();
    // Many small files may be waiting for their turns at once.
    if (file.ended as boolean) await file.source.close();
  }

  private async retire(file: CaptureFile): Promise<void> {
    const { timeline, names } = this;
    const { unwrapper, recordings, reorderer } = file.sink;
    this.open.splice(this.open.indexOf(file), 1);
    this.order.close(file);
    this.notesByFile[file.index] = fileNotes(file, timeline.baseSec);
    this.sizes.closed += file.source.position;
    for (const name of unwrapper.known) names.known.add(name);
    for (const name of unwrapper.matched) names.matched.add(name);
    const own = recordings.flatMap(({ interfaces }) => interfaces);
    this.endedUs = own.at(-1)?.statedEndUs ?? timeline.baseSec * 1e6 + reorderer.steps.newestUs;
    for (const source of timeline.files > 2 ? own : []) {
      timeline.open.splice(timeline.open.indexOf(source), 1);
      source.opening.forgetVls();
    }
    await file.close();
  }

  /** Takes a file's rows up to a time. */
  private takeFrom(file: CaptureFile, untilUs: number, isInclusive: boolean): Batch {
    const { reorderer } = file.sink;
    const { rows, order, timesUs, taken: from } = reorderer;
    const last = Math.min(reorderer.released, from + MOST_IN_BATCH);
    let to = untilUs === Infinity ? last : from + 1;
    for (; to < last; to++) {
      const timeUs = timesUs[order[to] as number] as number;
      if (timeUs > untilUs || (timeUs === untilUs && !isInclusive)) break;
    }
    reorderer.taken = to;
    // One file keeps its own numbers, which are Wireshark's.
    if (this.timeline.files > 1)
      for (let i = from; i < to; i++) rows.setFloat(order[i] as number, Float.number, ++this.count);
    // A file that has been in order so far can run backwards only against another.
    const checked = reorderer.steps.outOfOrder > 0 ? to : from + 1;
    for (let i = from; i < checked; i++) this.checkOrder(rows, order[i] as number, timesUs);
    this.previousUs = timesUs[order[to - 1] as number] as number;
    this.previousEpoch = rows.int(order[to - 1] as number, Int.epoch);
    return { rows, order, from, to };
  }

  private checkOrder(rows: Rows, row: number, timesUs: Float64Array): void {
    const behindUs = rows.int(row, Int.epoch) === this.previousEpoch ? this.previousUs - (timesUs[row] as number) : 0;
    this.previousUs = timesUs[row] as number;
    this.previousEpoch = rows.int(row, Int.epoch);
    if (behindUs <= STEP_US) return;
    // Nothing was held back for an interface that was not known yet, or for the next file, so their first packets may be a little behind.
    const { findsInterfaces, previousFile } = rows.interfaceOf(row).recording;
    if (behindUs < WINDOW_US && (findsInterfaces || previousFile >= 0)) return;
    if (this.backwards.count++ === 0) this.backwards.first = rows.float(row, Float.number);
  }

  private requireNamedInterfaces(): void {
    const { interfaces = [], anyInterface } = this.options;
    const missing = anyInterface ? undefined : interfaces.find((name) => !this.names.matched.has(name));
    if (missing !== undefined)
      throw usageError(
        `the capture has no interface ${quote(missing)}`,
        `its interfaces are ${someOf([...this.names.known], 20) || 'none'}`,
      );
  }
}
