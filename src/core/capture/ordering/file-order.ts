import { UNKNOWN } from '../../frame/datagram.js';
import { groupBy } from '../../support/values.js';
import type { CaptureFile } from '../capture-file.js';
import { type ClockStep, type Shift, STEP_US } from './clock-steps.js';

export const withoutNumbers = (name: string): string => name.replace(/\d+/g, '');

function startWith({ sink }: CaptureFile, shift: Shift): void {
  for (const recording of sink.recordings) recording.shiftUs = shift.shiftUs;
  sink.reorderer.startWith(shift);
}

/**
 * Files are merged by time, but a step back of the clock makes a later file seem to come first. The rule: a file that carries on the
 * one before it by name is held until that has ended, and then goes on with its clock.
 *
 *     run.pcap7   10.0 … 10.4, 8.4 … 8.6      the clock steps back by 2 s, so this file ends at 10.6
 *     run.pcap8   8.6 … 9.2                   it is due before run.pcap7, but is held, and gets the same 2 s
 */
export class FileOrder {
  /** By file, the one before it by name until that has been closed, and the one after it. */
  readonly previous = new Map<number, number>();
  private readonly next = new Map<number, number>();
  /** The files that are not to be opened until the one before has started. */
  private readonly deferred = new Set<number>();
  /** By file, the shift with which the one before it ended. */
  private readonly inherited = new Map<number, Shift>();
  /** Some file has started after the one before it ended. */
  private hasRotated = false;
  /** The file that started last, and whether it was the next by name. */
  private latest = { index: -1, wasNext: false };
  /** By file, the timestamp of its first packet, once that has been taken. */
  private readonly startsUs: number[] = [];

  constructor(
    private readonly steps: readonly ClockStep[],
    private readonly open: readonly CaptureFile[],
  ) {}

  /** Takes the files that have packets and can be read twice. Names that differ only in their numbers are in the order of those. */
  sortByName(files: readonly { index: number; name: string }[]): void {
    for (const alike of groupBy(files, ({ name }) => withoutNumbers(name)).values()) {
      const keyed = alike.map(({ index, name }) => ({ index, key: name.replace(/\d+/g, (n) => n.padStart(20, '0')) }));
      keyed.sort((a, b) => (a.key < b.key ? -1 : 1));
      keyed.reduce((before, file) => {
        this.previous.set(file.index, before.index);
        this.next.set(before.index, file.index);
        return file;
      });
    }
  }

  /** True if a file is not to be opened yet. Of the many that a long step makes due at once, only the first is. */
  defers(index: number): boolean {
    const isHeld = this.before(index)?.turn === 'held' || this.deferred.has(this.previous.get(index) ?? -1);
    if (isHeld) this.deferred.add(index);
    return isHeld;
  }

  /**
   * Gives a file that was not held the shift with which the one before it by name ended, or else that of the last step before its start.
   * True if that has moved it. If another file started at a time that the clock showed twice, their order is not known.
   */
  followStep(file: CaptureFile, firstUs: number): boolean {
    if (file.steps.start.epoch !== 0 || file.sink.recordings[0]?.previousFile !== UNKNOWN) return false;
    const inherited = this.inherited.get(file.index);
    if (inherited?.epoch) {
      startWith(file, inherited);
      return true;
    }
    const isBefore = ({ files, fromUs }: ClockStep): boolean =>
      fromUs < firstUs && !files.includes(file.index) && files.some((index) => index in this.startsUs);
    const step = this.steps.findLast(isBefore);
    if (!step) return false;
    step.isOrderKnown ??= !this.startsUs.some(
      (us, i) => !step.files.includes(i) && us >= step.toUs && us <= step.fromUs,
    );
    if (step.isOrderKnown) startWith(file, step.later);
    return step.isOrderKnown;
  }

  /** Whether the file before it by name has yet to end, and may come first all the same. dumpcap's files overlap, an interface at a time. */
  mayComeLater({ index, steps }: CaptureFile, firstUs: number): boolean {
    const earlier = this.before(index);
    if (!this.previous.has(index)) return false;
    if (!earlier?.ended || earlier.turn !== 'started' || earlier.sink.reorderer.byBus) return true;
    const { current, newestUs } = earlier.steps;
    return newestUs - firstUs <= STEP_US || current.epoch > steps.start.epoch || steps.isBehind(earlier.steps);
  }

  /** Whether the files are seen to be rotated ones in the order of their names. Those of taps that run at once are not. */
  seemInOrder({ name }: CaptureFile): boolean {
    const alike = this.open.filter((other) => withoutNumbers(other.name) === withoutNumbers(name));
    const isAny = (turn: CaptureFile['turn']): boolean => alike.some((other) => other.turn === turn);
    return isAny('held') || (this.hasRotated && (this.latest.wasNext || isAny('started')));
  }

  /** Returns a file that was deferred until now, if there is one. */
  start(file: CaptureFile, firstUs: number): number | undefined {
    const { index } = file;
    const next = this.next.get(index) ?? -1;
    file.turn = 'started';
    this.latest = { index, wasNext: this.next.get(this.latest.index) === index };
    if (this.inherited.delete(index)) this.hasRotated = true;
    this.startsUs[index] = firstUs - file.steps.start.shiftUs;
    return this.deferred.delete(next) ? next : undefined;
  }

  /** Gives a file's clock to the one that was held for it, if there is one. */
  close({ index, steps, sink }: CaptureFile): void {
    const next = this.open.find((file) => this.previous.get(file.index) === index);
    const nextIndex = this.next.get(index) ?? -1;
    for (const recording of sink.recordings) recording.hasFileToCome = nextIndex >= 0 && !(nextIndex in this.startsUs);
    this.previous.delete(nextIndex);
    this.inherited.set(nextIndex, steps.current);
    if (next?.turn !== 'held') return;
    startWith(next, next.steps.shiftAfter(steps));
    next.turn = 'placed';
    for (const recording of next.sink.recordings) recording.previousFile = index;
    if (next.steps.start.epoch > 0) for (const step of this.steps) step.isOrderKnown = true;
  }

  /** The files are being cut short, so none carries another on. */
  stop(): void {
    this.previous.clear();
    this.deferred.clear();
  }

  private before(index: number): CaptureFile | undefined {
    return this.open.find((file) => file.index === this.previous.get(index));
  }
}
