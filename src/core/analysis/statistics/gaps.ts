import { BAGS_MS, JITTER_LIMIT_US } from '../../config/model.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { nextSn } from '../../frame/sequence.js';
import { FLOAT_ZERO } from '../../support/values.js';
import { LONGEST_BAG_US } from '../limits.js';
import { type FrameLog, Logged } from '../sequence/frame-log.js';
import { capturePolicer } from '../verdict/rules/timing/bag.js';
import { type Histogram, Spread } from './measures.js';
import { nearlyAll, Rhythm, type Jitter } from './rhythm.js';

/**
 * A gap this close to a multiple of one BAG is just as close to a multiple of every shorter BAG, so those need no test.
 */
const NEAR_ALL_US = 250;
const SQUARELY_US = 50;
/** One late frame spoils two gaps on each bus. */
const GAPS_OF_ONE_FRAME = 4;
/** With this many gaps off a grid, and a third of all, it is not the sender's. */
const CLEARLY_OFF = 64;

/** How close a VL's gaps are to whole multiples of one BAG, which we call its grid. */
class Grid {
  furthestUs = FLOAT_ZERO;
  offGrid = 0;

  constructor(readonly bagUs: number) {}

  add(gapUs: number): void {
    const distanceUs = this.distanceUs(gapUs);
    if (distanceUs > this.furthestUs) this.furthestUs = distanceUs;
    if (distanceUs > Math.min(this.bagUs / 4, JITTER_LIMIT_US)) this.offGrid++;
  }

  distanceUs(gapUs: number): number {
    return Math.abs(gapUs - (gapUs < 1.5 * this.bagUs ? 1 : Math.floor(gapUs / this.bagUs + 0.5)) * this.bagUs);
  }
}

class Side {
  lastUs = NaN;
  lastSn = UNKNOWN;
  epoch = 0;
  policer = capturePolicer(LONGEST_BAG_US, JITTER_LIMIT_US);
  readonly rhythm = new Rhythm();
}

/** The times between a VL's frames on each bus, the jitter in them, and the BAG that they suggest. */
export class Gaps {
  readonly allUs = new Spread();
  /** The configured BAG, or the longest that the traffic keeps to; undefined if it keeps to none. */
  bagMs: number | undefined;
  /** Only the gaps between consecutive SNs: a lost frame is not jitter. */
  private readonly steadyUs = new Spread();
  private readonly sides = [new Side(), new Side()] as const;
  /** The longest grid that may be the sender's, and once a gap has missed that, the shorter ones too. */
  private longest: Grid;
  private shorter: Grid[] | undefined = undefined;
  /** The furthest of the gaps that lay near every grid, which most do. */
  private commonUs = FLOAT_ZERO;

  constructor(private readonly configuredBagMs: number | undefined) {
    this.bagMs = configuredBagMs ?? 128;
    this.longest = new Grid((BAGS_MS.findLast((bagMs) => bagMs <= (configuredBagMs ?? Infinity)) ?? 1) * 1000);
  }

  /** Takes the frames of a log that are reported, and gives each gap to the histogram if there is one. */
  take(log: FrameLog, histogram: Histogram | undefined): void {
    const { allUs, steadyUs } = this;
    const [sideA, sideB] = this.sides;
    // The resolution is Infinity until the capture's clock has moved, and with that allowance every BAG would fit. So it is capped.
    const marginUs = Math.min(log.resolutionUs, 16_000);
    const infers = this.configuredBagMs === undefined;
    for (const side of this.sides) {
      if (side.epoch === log.epoch) continue;
      side.epoch = log.epoch;
      side.lastUs = NaN;
      side.policer.restart();
    }
    for (let i = log.start; i < log.end; i++) {
      const marks = log.marks(i);
      if ((marks & (Logged.reported | Logged.untimed | Logged.mirrored)) !== (Logged.reported as number)) continue;
      const side = (marks & Logged.onB) === 0 ? sideA : sideB;
      const timeUs = log.timeUs(i);
      const sn = log.sn(i);
      const gapUs = timeUs - side.lastUs;
      const follows = sn === nextSn(side.lastSn) || sn === UNKNOWN;
      while (infers && this.bagMs !== undefined && !side.policer.passes(timeUs, marginUs)) this.halveBag(this.bagMs);
      side.lastUs = timeUs;
      side.lastSn = sn;
      if (!(gapUs >= 0)) continue;
      allUs.add(gapUs);
      if (histogram !== undefined) histogram.add(gapUs);
      if (!follows) continue;
      steadyUs.add(gapUs);
      side.rhythm.add(gapUs);
      const distanceUs = this.longest.distanceUs(gapUs);
      if (distanceUs > NEAR_ALL_US) this.addToEachGrid(gapUs);
      else if (distanceUs > this.commonUs) this.commonUs = distanceUs;
    }
  }

  /**
   * The furthest that a gap lay from where it belonged. That is the rhythm which nearly all gaps keep, or for a sender
   * that uses some of its slots and not others, a whole number of slots. Traffic with neither has no jitter to show.
   */
  jitter(): Jitter | undefined {
    const { count, min, mean, max } = this.steadyUs;
    if (count < 2) return undefined;
    const fromRhythm = this.rhythmJitter(true);
    if (fromRhythm) return fromRhythm;
    const grids = [...(this.shorter ?? []), this.longest];
    const likely = grids.findLast(({ offGrid }) => nearlyAll(count, offGrid, GAPS_OF_ONE_FRAME));
    // Several gaps that miss one grid, and all land squarely on a finer one, are the sender's design and not jitter.
    const several = (likely?.offGrid ?? 0) > GAPS_OF_ONE_FRAME;
    const grid = (several ? grids.findLast(({ furthestUs }) => furthestUs <= SQUARELY_US) : undefined) ?? likely;
    const fromGrid = grid && { us: Math.max(grid.furthestUs, this.commonUs), basisUs: grid.bagUs };
    const fromMean = { us: Math.max(max - mean, mean - min), basisUs: mean };
    // On a fine grid, a late frame may land on another slot by chance, so one rhythm is judged by its mean.
    if (max < 1.5 * min) return grid && grid.bagUs >= 8000 && grid.offGrid === 0 ? fromGrid : fromMean;
    return fromGrid ?? this.rhythmJitter(false) ?? (max <= 2 * mean ? fromMean : undefined);
  }

  /** The worse of the two buses, if each that has gaps enough keeps a rhythm. */
  private rhythmJitter(closely: boolean): Jitter | undefined {
    const found = this.sides.flatMap(({ rhythm }) => rhythm.jitter(closely) ?? []);
    const lacking = this.sides.some(({ rhythm }) => rhythm.gaps >= 10 && !rhythm.jitter(closely));
    return lacking ? undefined : found.sort((a, b) => b.us - a.us)[0];
  }

  /**
   * The traffic is too fast for this BAG, so the next shorter one is tried. All earlier frames fit that with room to
   * spare, so its policer needs only the last of them.
   */
  private halveBag(bagMs: number): void {
    this.bagMs = bagMs > 1 ? bagMs / 2 : undefined;
    for (const side of this.sides) {
      side.policer = capturePolicer(bagMs * 500, JITTER_LIMIT_US);
      if (!Number.isNaN(side.lastUs)) side.policer.charge(side.lastUs);
    }
  }

  private addToEachGrid(gapUs: number): void {
    const { longest } = this;
    const shorter = (this.shorter ??= BAGS_MS.filter((ms) => ms * 1000 < longest.bagUs).map(
      (ms) => new Grid(ms * 1000),
    ));
    for (const grid of shorter) grid.add(gapUs);
    longest.add(gapUs);
    if (longest.offGrid >= CLEARLY_OFF && 3 * longest.offGrid >= this.steadyUs.count)
      this.longest = shorter.pop() ?? longest;
  }
}
