import { UNKNOWN } from '../../frame/datagram.js';
import { HALF_RING, snDistance } from '../../frame/sequence.js';
import { Queue } from '../../support/queue.js';
import { FLOAT_ZERO } from '../../support/values.js';
import type { VlLimits } from '../limits.js';
import { Spread } from '../statistics/measures.js';
import { isWithin, type Span } from '../tally.js';
import { type Copy, isSameFrame } from './copy.js';
import { type FrameLog, Logged } from './frame-log.js';

/** The most frames that one bus may run behind the other: almost a lap of SNs. */
const LONGEST_LAG = 253;
/** SNs this close are taken to be from the same lap. */
const NEARBY = 16;
/** The resolution is unknown at a file's first packet, but is no worse than this. */
const COARSEST_TICK_US = 16_000;

/**
 * Merges a VL's two buses into the sequence that its sender sent. Copies keep their order, so a frame waits until its
 * own copy comes, or a later frame's does:
 *
 *     A     1  2  3     5
 *     B     1     3  4  5
 *     sent  1  2  3  4  5      2 is passed on without a twin when B3 comes, and 4 when the 5s meet
 */
export class Pairing {
  pairs = 0;
  /** Pairs whose bytes are the same. */
  identical = 0;
  /** B's time minus A's. */
  readonly skewUs = new Spread();
  /** The same between --from and --to. */
  readonly reportedSkewUs: Spread;
  /** How far a time may be wrong, because of the capture's clock. */
  resolutionUs = FLOAT_ZERO;
  readonly waiting = [new Queue<Copy>(), new Queue<Copy>()] as const;
  /** For each bus, how many waiting frames have SN 0, and when the latest came. */
  private readonly zerosWaiting: [number, number] = [0, 0];
  private readonly latestZeroUs: [number, number] = [-Infinity, -Infinity];
  private latestSkewUs = FLOAT_ZERO;
  /** The latest pair's bytes differed, so the next pair's may be expected to. */
  private differing = false;
  private lagLimit = LONGEST_LAG;

  constructor(
    private readonly limits: VlLimits,
    private readonly window: Span | undefined,
    private readonly sink: { take(frame: Copy, skewUs: number): void },
  ) {
    this.reportedSkewUs = window ? new Spread() : this.skewUs;
  }

  /** How far one bus has been seen to run behind the other. */
  get lagUs(): number {
    return Math.max(0, this.skewUs.max, -this.skewUs.min);
  }

  add(copy: Copy): void {
    const own = this.waiting[copy.bus];
    const others = this.waiting[copy.bus === 0 ? 1 : 0];
    // Nothing is waiting, so this is the first copy of its frame.
    if (others.length === 0 && own.length === 0 && copy.sn !== 0) {
      own.push(copy);
      return;
    }
    // Nearly always, the one frame that is waiting is this one's copy.
    const only = others.length === 1 && own.length === 0 ? others.peek() : undefined;
    if (only && isSameFrame(only, copy) && copy.sn > 0 && !only.suspect && !copy.suspect) {
      others.shift();
      this.notePair(only, copy);
      this.differing = false;
      this.lagLimit = HALF_RING;
      this.passOn(only);
      return;
    }
    const at = others.length === 0 ? -1 : this.findTwin(copy, others);
    // Its copy has not come, so it waits. If too many are waiting, the oldest will get none.
    if (at < 0) {
      own.push(copy);
      if (copy.sn === 0) {
        this.zerosWaiting[copy.bus]++;
        this.latestZeroUs[copy.bus] = copy.timeUs;
      }
      while (own.length > this.lagLimit) this.passOnEarliest();
      return;
    }
    const first = others.at(at) as Copy;
    this.notePair(first, copy);
    const { latestSkewUs } = this;
    // Whatever came before the pair, on either bus, will never have a twin.
    while (own.length > 0 && others.peek() !== first) this.passOnEarliest();
    while (own.length > 0) this.passOn(own.shift() as Copy);
    for (let frame; frame !== first;) this.passOn((frame = others.shift() as Copy));
    this.differing = first.digest !== copy.digest;
    this.latestSkewUs = latestSkewUs;
    // Once the buses have been seen in step, a frame from over half a lap ago is a leftover, not a very late copy.
    this.lagLimit = Math.min(LONGEST_LAG, Math.max(HALF_RING, others.length + NEARBY));
  }

  /** Passes on the waiting frames from before a time. */
  finish(beforeUs: number): void {
    while (this.waiting.some((queue) => (queue.peek()?.timeUs ?? Infinity) < beforeUs)) this.passOnEarliest();
  }

  /** The entries from `from` up to `end` are pairs in step, whose skews are in `skewUs` already. */
  noteInStep(log: FrameLog, from: number, end: number): void {
    const skewAt = (i: number): number =>
      (log.timeUs(i + 1) - log.timeUs(i)) * (log.marks(i) & Logged.onB ? -1 : 1) + 0;
    this.differing = false;
    this.lagLimit = HALF_RING;
    this.pairs += (end - from) >> 1;
    this.identical += (end - from) >> 1;
    this.latestSkewUs = skewAt(end - 2);
    if (this.window && isWithin(this.window, log.timeUs(from)))
      for (let i = from; i < end; i += 2) this.reportedSkewUs.add(skewAt(i));
  }

  private notePair(first: Copy, second: Copy): void {
    first.twin = second;
    this.pairs++;
    if (first.digest === second.digest) this.identical++;
    if (first.epoch !== second.epoch) return;
    const skewUs = (this.latestSkewUs = skewOf(first, second));
    this.skewUs.add(skewUs);
    if (this.window && isWithin(this.window, first.timeUs)) this.reportedSkewUs.add(skewUs);
  }

  /** The place of the waiting frame that `copy` is a copy of, or -1. Of several, the one nearest to the latest skew wins. */
  private findTwin(copy: Copy, others: Queue<Copy>): number {
    let best = -1;
    let bestOffUs = Infinity;
    // Where payloads do not change, a frame from before a reset or from the last lap looks like a copy. The true one
    // may be still to come: after a reset that only this bus has shown, or as one of the other bus's next frames.
    const latestSn = others.at(others.length - 1)?.sn ?? UNKNOWN;
    const dueSoon = latestSn !== UNKNOWN && latestSn !== copy.sn && snDistance(latestSn, copy.sn) <= NEARBY;
    let mayBeChance = copy.sn === 0 || dueSoon;
    const resetUs = this.zerosWaiting[copy.bus] > 0 ? this.latestZeroUs[copy.bus] : -Infinity;
    for (let at = others.length - 1; at >= 0; at--) {
      const other = others.at(at) as Copy;
      if (other.sn === copy.sn && (other.digest === copy.digest || this.differing)) {
        const offUs = Math.abs(skewOf(other, copy) - this.latestSkewUs);
        // With no pair so far, the oldest is the likeliest.
        const likelier = offUs <= bestOffUs || this.pairs === 0;
        if (likelier && this.couldBeTwins(other, copy, offUs, mayBeChance || other.timeUs < resetUs)) {
          best = at;
          bestOffUs = offUs;
        }
      }
      if (other.sn === 0) mayBeChance = true;
    }
    return best;
  }

  /** For two frames with one SN. `offUs` is how far their skew is from the last pair's. */
  private couldBeTwins(other: Copy, copy: Copy, offUs: number, mayShareSnByChance: boolean): boolean {
    const same = other.digest === copy.digest;
    const mayBeChance = mayShareSnByChance || other.suspect || copy.suspect || other.ambiguous || copy.ambiguous;
    if (same && !mayBeChance) return true;
    if (other.epoch !== copy.epoch) return same;
    const { skewMaxUs, jitterUs } = this.limits;
    const apartUs = Math.abs(copy.timeUs - other.timeUs) - Math.min(this.resolutionUs, COARSEST_TICK_US);
    const inTime = apartUs <= Math.max(skewMaxUs, 2 * Math.abs(this.latestSkewUs));
    const hasLatestSkew = this.pairs === 0 || offUs <= 2 * jitterUs + this.resolutionUs;
    if (same) return inTime && (hasLatestSkew || !(other.ambiguous || copy.ambiguous));
    // Their bytes differ. They are copies only if nothing suggests that they share their SN by accident.
    const stuck = copy.sn === 0 && (copy.previousSn === 0 || other.previousSn === 0);
    return !mayBeChance && !stuck && copy.sn !== UNKNOWN && inTime && hasLatestSkew;
  }

  /** Gives the audit a frame that has been taken from its queue. */
  private passOn(frame: Copy): void {
    if (frame.sn === 0) this.zerosWaiting[frame.bus]--;
    this.sink.take(frame, this.latestSkewUs);
  }

  private passOnEarliest(): void {
    const [a, b] = [this.waiting[0].peek(), this.waiting[1].peek()];
    // Copies that differ are paired only now, when it is clear that neither has a true copy.
    const offUs = a && b ? Math.abs(skewOf(a, b) - this.latestSkewUs) : NaN;
    if (a && b && (a.sn === b.sn ? this.couldBeTwins(a, b, offUs, false) : this.restoreSn(a, b, offUs))) {
      for (const queue of this.waiting) queue.shift();
      const [first, second] = a.timeUs <= b.timeUs ? [a, b] : [b, a];
      this.notePair(first, second);
      if (second.sn === 0) this.zerosWaiting[second.bus]--;
      this.differing = a.digest !== b.digest;
      this.passOn(first);
      return;
    }
    this.passOn(this.waiting[a && (!b || this.sentFirst(a, b)) ? 0 : 1].shift() as Copy);
  }

  /** A copy that has lost its SN to damage is that of the frame which the other bus alone had at that moment. True if these are such. */
  private restoreSn(a: Copy, b: Copy, offUs: number): boolean {
    const [wrecked, sound] = a.isWrecked ? [a, b] : [b, a];
    const fromUsualUs = this.skewUs.count > 0 ? Math.abs(skewOf(a, b) - this.skewUs.mean) : 0;
    if (!wrecked.isWrecked || !this.couldBeTwins(wrecked, sound, Math.min(offUs, fromUsualUs), false)) return false;
    wrecked.sn = sound.sn;
    if (sound.sn === 0) this.zerosWaiting[wrecked.bus]++;
    return true;
  }

  /**
   * Whether a frame that only A carried was sent before one that only B did. Times decide, unless they are so close
   * that skew could reverse them; then SNs do.
   */
  private sentFirst(a: Copy, b: Copy): boolean {
    const apartUs = b.timeUs - a.timeUs - this.latestSkewUs;
    const { skewMaxUs, jitterUs, bagUs } = this.limits;
    const marginUs = (this.pairs === 0 ? skewMaxUs : 2 * jitterUs) + this.resolutionUs;
    if (Math.abs(apartUs) > marginUs || a.sn === UNKNOWN || b.sn === UNKNOWN || a.sn === b.sn) return apartUs >= 0;
    // Beside a reset, a frame belongs to the new sequence if its SN is low and its bus jumped to get there.
    if (a.sn === 0) return b.sn <= NEARBY && (b.suspect || b.previousSn === UNKNOWN);
    if (b.sn === 0) return !(a.sn <= NEARBY && (a.suspect || a.previousSn === UNKNOWN));
    const nearby = this.pairs > 0 ? NEARBY : Math.min(HALF_RING, Math.max(NEARBY, marginUs / (bagUs ?? Infinity)));
    if (snDistance(a.sn, b.sn) <= nearby) return true;
    return snDistance(b.sn, a.sn) > nearby && apartUs >= 0;
  }
}

/** B's time minus A's, for two copies in either order. */
export const skewOf = (one: Copy, other: Copy): number =>
  one.bus === 0 ? other.timeUs - one.timeUs : one.timeUs - other.timeUs;
