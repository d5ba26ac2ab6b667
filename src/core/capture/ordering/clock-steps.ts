import { UNKNOWN } from '../../frame/datagram.js';
import { unixUs, type Packet } from '../packet.js';

/** Recorders write their interfaces in turns, up to a second apart. */
export const WINDOW_MS = 1100;
const WINDOW_US = WINDOW_MS * 1000;

/** Time that runs back by more than this is a step of the clock. */
export const STEP_US = 10_000;
/**
 * A smaller move may be a step too, but a host with several receive queues makes such moves all the time without
 * its clock being touched. So only the first few are taken for steps, and no time is changed for them.
 */
const SMALL_STEP_US = 100;
const MOST_SMALL_STEPS = 3;
/** With more packets than this out of order between its lanes, a file is one that was written in turns. */
const FEW_OUT_OF_ORDER = 8;
const MOST_REMEMBERED = 64;

/** One step back: the clock went from `fromUs` to `toUs`, and later packets get `addedUs` more. */
export interface ClockStep {
  fromUs: number;
  toUs: number;
  addedUs: number;
  fileIndex: number;
}

/** The clock as one lane of a file shows it. A lane is an interface or a bus, and is in order in itself. */
export class LaneClock {
  last: Packet | undefined = undefined;
  shiftUs = 0;
  epoch = 0;
  /** A step that another lane has shown, and that this one has yet to reach. */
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
  /** The steps that deserve a warning, and the first packet after the first of them. */
  count = 0;
  first: { at: Packet; frame: number; backUs: number } | undefined = undefined;
  private lanes: LaneClock[] = [];
  /** What a lane that is added now starts with. */
  private readonly current = new LaneClock();
  private newest: Packet | undefined = undefined;
  private outOfOrder = 0;
  /** The packets just before this one, if they were earlier than another lane's. A step may explain them. */
  private early: Packet[] = [];
  private smallSteps = 0;

  /** `shared` holds the steps of all files: two files from one host must get the same shift, or they would show skew. */
  constructor(
    private readonly shared: ClockStep[],
    private readonly fileIndex: number,
    private readonly onlyFile: boolean,
  ) {}

  get isSmooth(): boolean {
    return this.count === 0;
  }

  get isInTurns(): boolean {
    return this.outOfOrder > FEW_OUT_OF_ORDER;
  }

  addLane(): LaneClock {
    const lane = Object.assign(new LaneClock(), this.current);
    this.lanes.push(lane);
    return lane;
  }

  /** Forgets the lanes, as when a new section starts. */
  clearLanes(): void {
    this.lanes = [];
  }

  /** Sets the packet's shift and epoch. Returns the latest packet so far. */
  place(packet: Packet, lane: LaneClock): Packet {
    const { last } = lane;
    const backUs = last
      ? (last.sec - packet.sec) * 1e6 + (last.nsec - packet.nsec) / 1000
      : this.backFromSection(packet);
    if (backUs > SMALL_STEP_US || lane.awaited) this.considerStep(packet, lane, backUs);
    lane.last = packet;
    packet.shiftUs = lane.shiftUs;
    packet.epoch = lane.epoch;
    const behindUs = this.newest ? packet.usUntil(this.newest) : 0;
    if (behindUs > STEP_US) {
      if (++this.outOfOrder <= FEW_OUT_OF_ORDER) this.early.push(packet);
    } else if (this.early.length > 0) this.early = [];
    if (!this.newest || behindUs <= 0) this.newest = packet;
    return this.newest;
  }

  /** How far a section's first packet lies before the end of the last section, if that is more than overlap. */
  private backFromSection(packet: Packet): number {
    const { newest } = this;
    const backUs = newest && newest.source.recording !== packet.source.recording ? unixUs(newest) - unixUs(packet) : 0;
    return backUs > WINDOW_US ? backUs : 0;
  }

  private considerStep(packet: Packet, lane: LaneClock, backUs: number): void {
    if (lane.awaited) {
      // This lane shows the step too, or it was quiet for longer than the step and never will.
      if (backUs > SMALL_STEP_US || unixUs(packet) > lane.awaited.fromUs + WINDOW_US) this.catchUp(lane);
    } else if (backUs > STEP_US) this.step(packet, lane);
    // Our own recordings use a clock that cannot step.
    else if (this.onlyFile && packet.bus === UNKNOWN && ++this.smallSteps <= MOST_SMALL_STEPS) {
      this.current.epoch++;
      for (const each of this.lanes) if (!each.awaited) this.catchUp(each);
    }
  }

  private step(packet: Packet, lane: LaneClock): void {
    const { current, fileIndex } = this;
    const inTurns = this.isInTurns;
    const early = inTurns ? [] : this.early;
    const first = early[0] ?? packet;
    const newest = this.newest ?? packet;
    const [fromUs, toUs] = [unixUs(newest) + newest.shiftUs - current.shiftUs, unixUs(first)];
    const known = this.shared.find(
      (step) =>
        step.fileIndex !== fileIndex &&
        Math.abs(step.fromUs - fromUs) < WINDOW_US &&
        Math.abs(step.toUs - toUs) < WINDOW_US,
    );
    const step = known ?? { fromUs, toUs, addedUs: Math.ceil(fromUs - toUs), fileIndex };
    if (!known && this.shared.push(step) > MOST_REMEMBERED) this.shared.shift();
    this.count++;
    this.first ??= { at: first, frame: first.number, backUs: step.addedUs };
    current.shiftUs += step.addedUs;
    current.epoch++;
    for (const each of early) Object.assign(each, { shiftUs: current.shiftUs, epoch: current.epoch });
    this.outOfOrder -= early.length;
    this.early = [];
    for (const each of this.lanes) {
      // In a file that is written in turns, another lane's packets from before the step may be still to come.
      if (inTurns && each !== lane) each.awaited = step;
      else this.catchUp(each);
    }
  }

  private catchUp(lane: LaneClock): void {
    Object.assign(lane, this.current, { last: undefined });
  }
}
