// What `pcap stats` counts as the frames go by.
import { BOTH_BUSES } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { WIRE_OVERHEAD } from '../../frame/sizes.js';
import type { Flow } from '../pipeline/flows.js';
import type { TappedVl, VlObserver } from '../pipeline/tapped-vl.js';
import { type FrameLog, Logged } from '../sequence/frame-log.js';
import { Gaps } from './gaps.js';
import { Histogram, Spread } from './measures.js';
import { Rhythm } from './rhythm.js';

const LOAD_BINS = 256;
const HISTOGRAM_BINS = 48;
/** The place of the load that is on no bus. */
export const OTHER_LOAD = 2;

/** What some frames take on the wire. */
export const bitsOf = (frames: number, bytes: number): number => 8 * (bytes + frames * WIRE_OVERHEAD);

export class FlowTally {
  readonly size = new Spread();
  readonly gapUs = new Spread();
  readonly rhythm = new Rhythm();
  frames = 0;
  fragmented = false;
  /** As a mask. */
  buses = 0;
  firstUs = Infinity;
  lastUs = -Infinity;
  private lastMessageUs = NaN;
  private lastSn = UNKNOWN;
  private epoch = 0;

  constructor(readonly flow: Flow) {}

  addFrames(count: number, firstUs: number, lastUs: number, buses: number, isFragment: boolean): void {
    this.frames += count;
    this.buses |= buses;
    if (firstUs < this.firstUs) this.firstUs = firstUs;
    if (lastUs > this.lastUs) this.lastUs = lastUs;
    if (isFragment) this.fragmented = true;
  }

  addMessage(size: number, sn: number, timeUs: number, isTimed: boolean, epoch: number): void {
    this.size.add(size);
    // With no redundancy management, a receiver delivers both copies. The time between those is skew, and no gap.
    if (sn === this.lastSn && sn !== UNKNOWN && this.flow.known?.vl.redundancy === false) return;
    const gapUs = timeUs - this.lastMessageUs;
    if (isTimed && gapUs >= 0 && epoch === this.epoch) {
      this.gapUs.add(gapUs);
      if (sn !== 0 || this.lastSn === 0) this.rhythm.add(gapUs);
    }
    this.epoch = epoch;
    this.lastSn = sn;
    this.lastMessageUs = timeUs;
  }
}

/** What all VLs add to. */
export class Totals {
  /** Bits on bus A, on bus B, and of all that is not AFDX. */
  readonly loads = [0, 1, 2].map(() => new Histogram(1000, LOAD_BINS)) as [Histogram, Histogram, Histogram];
  /** By the flow's index. */
  readonly flows: (FlowTally | undefined)[] = [];
  flawed = 0;
  unlisted = 0;

  /** Undefined for a flow past the limit, whose `frames` are then counted as unlisted. */
  flowOf(flow: Flow, frames: number): FlowTally | undefined {
    if (flow.index !== UNKNOWN) return (this.flows[flow.index] ??= new FlowTally(flow));
    this.unlisted += frames;
    return undefined;
  }
}

export class VlTally implements VlObserver {
  readonly size = new Spread();
  readonly frames: [number, number] = [0, 0];
  readonly gaps: Gaps;
  readonly histograms: { gap: Histogram; skew: Histogram } | undefined;
  messages = 0;
  duplicates = 0;
  integrityErrors = 0;
  fragmented = false;

  constructor(
    readonly tappedVl: TappedVl,
    private readonly totals: Totals,
    withHistograms: boolean,
  ) {
    this.gaps = new Gaps(tappedVl.known?.bagMs);
    this.histograms = withHistograms
      ? { gap: new Histogram(1, HISTOGRAM_BINS), skew: new Histogram(0.125, HISTOGRAM_BINS) }
      : undefined;
  }

  carried(log: FrameLog): void {
    for (let i = log.start; i < log.end;) i = log.marks(i) & Logged.reported ? this.takeAlike(log, i) : i + 1;
    this.gaps.take(log, this.histograms?.gap);
  }

  /** Takes frames for as long as they are of one flow and in one bin of the load, and returns where that ends. */
  private takeAlike(log: FrameLog, from: number): number {
    const { totals } = this;
    const { flow } = log.header(from);
    const firstUs = log.timeUs(from);
    const { messagesOnly, isFirstTap } = this.tappedVl;
    const width = Math.min(
      totals.loads[messagesOnly ? OTHER_LOAD : 0].width,
      totals.loads[messagesOnly ? OTHER_LOAD : 1].width,
    );
    const binEndUs = (Math.floor(Math.max(0, firstUs) / width) + 1) * width;
    let onB = 0;
    let bytes = 0;
    let bytesOnB = 0;
    let least = Infinity;
    let most = 0;
    let isFragment = false;
    let lastUs = firstUs;
    let end = from;
    for (; end < log.end; end++) {
      const marks = log.marks(end);
      const header = log.header(end);
      const timeUs = log.timeUs(end);
      if (header.flow !== flow || (marks & Logged.reported) === 0 || timeUs < lastUs || timeUs >= binEndUs) break;
      lastUs = timeUs;
      const { frameSize, moreFragments, fragmentOffset } = header.frame;
      onB += marks & Logged.onB;
      bytes += frameSize;
      bytesOnB += frameSize * (marks & Logged.onB);
      if (frameSize < least) least = frameSize;
      if (frameSize > most) most = frameSize;
      if (moreFragments || fragmentOffset > 0) isFragment = true;
      if ((marks & Logged.flawed) !== 0) totals.flawed++;
      if ((marks & Logged.duplicate) !== 0) this.duplicates++;
      if ((marks & Logged.integrity) !== 0) this.integrityErrors++;
    }
    const count = end - from;
    const atUs = Math.max(0, firstUs);
    // A frame that is tapped in several places is on the bus once.
    if (isFirstTap && messagesOnly) totals.loads[OTHER_LOAD].add(atUs, bitsOf(count, bytes));
    else if (isFirstTap) {
      totals.loads[0].add(atUs, bitsOf(count - onB, bytes - bytesOnB));
      totals.loads[1].add(atUs, bitsOf(onB, bytesOnB));
    }
    this.frames[0] += messagesOnly ? 0 : count - onB;
    this.frames[1] += messagesOnly ? 0 : onB;
    this.size.addMany(count, bytes, least, most);
    this.fragmented ||= isFragment;
    const tally = flow && totals.flowOf(flow, count);
    tally?.addFrames(
      count,
      firstUs,
      lastUs,
      messagesOnly ? BOTH_BUSES : Number(onB < count) | (Number(onB > 0) << 1),
      isFragment,
    );
    this.takeMessages(log, from, end, tally);
    return end;
  }

  private takeMessages(log: FrameLog, from: number, end: number, tally: FlowTally | undefined): void {
    for (let i = from; i < end; i++) {
      const marks = log.marks(i);
      if ((marks & Logged.message) === 0) continue;
      this.messages++;
      tally?.addMessage(log.messageSize(i), log.sn(i), log.timeUs(i), (marks & Logged.untimed) === 0, log.epoch);
    }
  }
}
