import { FLOAT_ZERO } from '../../support/values.js';

/** Recorders write their interfaces in turns, up to a second apart. */
export const WINDOW_MS = 1100;
export const WINDOW_US = WINDOW_MS * 1000;

/** Time that runs back by more than this is a step of the clock. */
export const STEP_US = 10_000;
/**
 * A smaller move may be a step too, but a host with several receive queues makes such moves all the time without
 * its clock being touched. So only the first few are taken for steps, and no time is changed for them.
 */
const SMALL_STEP_US = 100;
const MOST_SMALL_STEPS = 3;
/** With more packets than this out of order between its queues, a file is one that was written in turns. */
const FEW_OUT_OF_ORDER = 8;
const MOST_REMEMBERED = 64;

/** What makes up for the steps so far, and how many they were. */
export interface Shift {
  shiftUs: number;
  epoch: number;
}

/** One step back: the clock went from `fromUs` to `toUs`, and later packets get `addedUs` more. */
export interface ClockStep {
  fromUs: number;
  toUs: number;
  addedUs: number;
  /** The files that show it. */
  files: number[];
  /** The shift and the epoch of a file that starts after it. */
  later: Shift;
  /** Whether each file is known to start before it or after it. FileOrder works that out. */
  isOrderKnown?: boolean;
}

/** The clock as one interface shows it, or one bus of a file's only interface. Those packets are in order among themselves. */
export class QueueClock {
  /** The timestamps of its first packet and its latest. */
  firstUs = NaN;
  lastUs = NaN;
  shiftUs = FLOAT_ZERO;
  epoch = 0;
  /** A step that another queue has shown, and that this one has yet to reach. */
  awaited: ClockStep | undefined = undefined;
}

/**
 * Finds where one file's clock steps back, as when NTP corrects it. The file's order is the true one, so each later
 * packet gets a `shiftUs` that puts it after the earlier ones, and a new `epoch`:
 *
 *     stamped   2384  2392  400   408
 *     shifted   2384  2392  2392  2400
 *     epoch     0     0     1     1
 *
 * How long the step itself took is unknown, so no time may be measured between two epochs.
 */
export class StepFinder {
  /** The steps that deserve a warning, and the first packet after the first of them, with its shifted time. */
  count = 0;
  first: { timeUs: number; frame: number; backUs: number } | undefined = undefined;
  /** The latest shifted time so far. */
  newestUs = -Infinity;
  /** How many packets were over STEP_US older than one before them. */
  outOfOrder = 0;
  /** The shift that the file starts with, and that which a new queue starts with. */
  start: Shift = { shiftUs: 0, epoch: 0 };
  readonly current = new QueueClock();
  private clocks: QueueClock[] = [];
  /** The section has had no packet yet. */
  private isNewSection = false;
  /** How many packets just before this one were earlier than another queue's, and the first of them. A step may explain them. */
  early = 0;
  private firstEarly = { stampUs: 0, frame: 0 };
  private smallSteps = 0;

  /**
   * `shared` holds the steps of all files: two files from one host must get the same shift, or they would show skew.
   * `reshift` gives the current shift and epoch to that many of the packets before this one.
   */
  constructor(
    private readonly shared: ClockStep[],
    private readonly fileIndex: number,
    private readonly reshift: (packets: number) => void,
  ) {}

  follow(clock: QueueClock): void {
    this.clocks.push(clock);
    this.catchUp(clock);
  }

  /** Forgets the queues, as when a new section starts. */
  clear(isNewSection: boolean): void {
    this.clocks = [];
    this.isNewSection ||= isNewSection;
  }

  /** Makes the file start with this shift. Returns how much that adds to all that it has seen. */
  startWith(start: Shift): Shift {
    const [shiftUs, epoch] = [start.shiftUs - this.start.shiftUs, start.epoch - this.start.epoch];
    this.start = { shiftUs: start.shiftUs, epoch: start.epoch };
    for (const clock of [this.current, ...this.clocks])
      [clock.shiftUs, clock.epoch] = [clock.shiftUs + shiftUs, clock.epoch + epoch];
    this.newestUs += shiftUs;
    if (this.first) this.first.timeUs += shiftUs;
    return { shiftUs, epoch };
  }

  /** What this file starts with, if it carries on one that has ended. The clock may have stepped between the two. */
  shiftAfter(earlier: StepFinder): Shift {
    const { current, newestUs } = earlier;
    if (!this.isBehind(earlier)) return current;
    const toUs = Math.min(...this.clocks.map(({ firstUs }) => firstUs).filter(Number.isFinite));
    const { addedUs } = this.note(newestUs - current.shiftUs, toUs);
    // `startWith` will shift its time.
    this.first = { timeUs: toUs + this.start.shiftUs, frame: 1, backUs: addedUs };
    return { shiftUs: current.shiftUs + addedUs, epoch: current.epoch + 1 };
  }

  /** Whether one of its queues starts well before the same queue of another file ends. */
  isBehind({ clocks }: StepFinder): boolean {
    return this.clocks.some(({ firstUs }, i) => (clocks[i]?.lastUs ?? NaN) - firstUs > STEP_US);
  }

  /** Brings `clock` up to date for the packet with this number. `hasSmallSteps` says whether a small move back may be a step. */
  place(stampUs: number, clock: QueueClock, frame: number, hasSmallSteps: boolean): void {
    const { current } = this;
    const { awaited } = clock;
    const fromSectionUs = this.isNewSection ? this.newestUs - current.shiftUs - stampUs : 0;
    // Sections may overlap a little.
    const backUs = fromSectionUs > WINDOW_US ? fromSectionUs : clock.lastUs - stampUs;
    if (awaited) {
      // This queue shows the step too, or it was quiet for longer than the step and never will.
      if (backUs > SMALL_STEP_US || stampUs > awaited.fromUs + WINDOW_US) this.catchUp(clock);
    } else if (backUs > STEP_US) this.step(stampUs, clock, frame);
    else if (backUs > SMALL_STEP_US && hasSmallSteps && ++this.smallSteps <= MOST_SMALL_STEPS) {
      current.epoch++;
      for (const each of this.clocks) if (!each.awaited) this.catchUp(each);
    }
    if (Number.isNaN(clock.firstUs)) clock.firstUs = stampUs;
    clock.lastUs = stampUs;
    const behindUs = this.newestUs - (stampUs + clock.shiftUs);
    if (behindUs <= STEP_US) this.early = 0;
    else if (++this.outOfOrder <= FEW_OUT_OF_ORDER && this.early++ === 0) this.firstEarly = { stampUs, frame };
    if (behindUs > 0) return;
    this.newestUs = stampUs + clock.shiftUs;
    this.isNewSection = false;
  }

  private step(stampUs: number, clock: QueueClock, frame: number): void {
    const { current } = this;
    const inTurns = this.outOfOrder > FEW_OUT_OF_ORDER;
    const early = inTurns ? 0 : this.early;
    const first = early > 0 ? this.firstEarly : { stampUs, frame };
    const step = this.note(this.newestUs - current.shiftUs, first.stampUs);
    current.shiftUs += step.addedUs;
    current.epoch++;
    this.first ??= { timeUs: first.stampUs + current.shiftUs, frame: first.frame, backUs: step.addedUs };
    this.reshift(early);
    this.outOfOrder -= early;
    this.early = 0;
    for (const each of this.clocks) {
      // In a file that is written in turns, another queue's packets from before the step may be still to come.
      if (inTurns && each !== clock) each.awaited = step;
      else this.catchUp(each);
    }
  }

  /** Counts a step. Another file may have shown it already. */
  private note(fromUs: number, toUs: number): ClockStep {
    const { shared, fileIndex } = this;
    const isSame = (step: ClockStep): boolean =>
      !step.files.includes(fileIndex) &&
      Math.max(Math.abs(step.fromUs - fromUs), Math.abs(step.toUs - toUs)) < WINDOW_US;
    const known = shared.find(isSame);
    const addedUs = Math.ceil(fromUs - toUs);
    const { shiftUs = 0, epoch = 0 } = shared.at(-1)?.later ?? {};
    const step: ClockStep = known ?? {
      fromUs,
      toUs,
      addedUs,
      files: [],
      later: { shiftUs: shiftUs + addedUs, epoch: epoch + 1 },
    };
    if (!known && shared.push(step) > MOST_REMEMBERED) shared.shift();
    step.files.push(fileIndex);
    this.count++;
    return step;
  }

  private catchUp(clock: QueueClock): void {
    Object.assign(clock, this.current, { firstUs: clock.firstUs });
  }
}
