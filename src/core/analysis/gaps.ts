import { BAGS_MS, JITTER_LIMIT_US } from '../config/model.js';
import { Policer } from '../end-system/policer.js';
import type { Bus } from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import { nextSn } from '../frame/sequence.js';
import { Spread } from './measures.js';

/** The share of gaps that must lie on a grid for the sender to be taken as keeping to it. */
const ON_GRID_SHARE = 0.9;

/** A gap this near a slot of one BAG is as near a slot of every shorter BAG. */
const NEAR_ALL_US = 250;
const SQUARELY_US = 50;

/** How a VL's gaps sit against the slots of one BAG. */
class Grid {
  furthestUs = -0;
  offGrid = 0;

  constructor(readonly bagUs: number) {}

  distanceUs(gapUs: number): number {
    return Math.abs(gapUs - Math.max(1, Math.floor(gapUs / this.bagUs + 0.5)) * this.bagUs);
  }
}

class Side {
  lastUs = NaN;
  lastSn = UNKNOWN;
  policer = new Policer(128_000, JITTER_LIMIT_US);
}

/** The times between a VL's frames on each bus, the jitter in them, and the BAG that they suggest. */
export class Gaps {
  readonly allUs = new Spread();
  /** Only the gaps between consecutive SNs: a lost frame is not jitter. */
  private readonly steadyUs = new Spread();
  private readonly sides = [new Side(), new Side()] as const;
  /** Shortest first. Without a configured BAG, those that a switch would not let this traffic have are dropped. */
  private readonly grids: Grid[];
  private longest: Grid | undefined;
  /** The furthest of the gaps that lay near every grid, which most do. */
  private commonUs = -0;

  constructor(private readonly configuredBagMs: number | undefined) {
    this.grids = BAGS_MS.filter((bagMs) => bagMs <= (configuredBagMs ?? Infinity)).map(
      (bagMs) => new Grid(bagMs * 1000),
    );
    this.longest = this.grids.at(-1);
  }

  /** The configured BAG, or the longest that the traffic keeps to; undefined if it keeps to none. */
  get bagMs(): number | undefined {
    return this.longest && this.longest.bagUs / 1000;
  }

  /** Returns the gap before this frame, or NaN. */
  add(bus: Bus, timeUs: number, sn: number): number {
    const side = this.sides[bus];
    const gapUs = timeUs - side.lastUs;
    const steady = gapUs >= 0 && (sn === UNKNOWN || sn === nextSn(side.lastSn));
    while (this.configuredBagMs === undefined && this.longest && !side.policer.passes(timeUs)) this.halveBag();
    side.lastUs = timeUs;
    side.lastSn = sn;
    if (gapUs >= 0) this.allUs.add(gapUs);
    if (!steady) return gapUs;
    this.steadyUs.add(gapUs);
    const distanceUs = this.longest ? this.longest.distanceUs(gapUs) : 0;
    if (distanceUs > NEAR_ALL_US) this.addToEachGrid(gapUs);
    else if (distanceUs > this.commonUs) this.commonUs = distanceUs;
    return gapUs;
  }

  /** Traffic that kept to one BAG never ran a debt against half of it, so that policer needs only the last frame. */
  private halveBag(): void {
    this.grids.pop();
    this.longest = this.grids.at(-1);
    for (const side of this.sides) {
      side.policer = new Policer(this.longest?.bagUs ?? 0, JITTER_LIMIT_US);
      if (!Number.isNaN(side.lastUs)) side.policer.charge(side.lastUs);
    }
  }

  private addToEachGrid(gapUs: number): void {
    for (const grid of this.grids) {
      const distanceUs = grid.distanceUs(gapUs);
      if (distanceUs > grid.furthestUs) grid.furthestUs = distanceUs;
      if (distanceUs > Math.min(grid.bagUs / 4, JITTER_LIMIT_US)) grid.offGrid++;
    }
  }

  /**
   * The furthest that a gap lay from where it belonged. For a sender that uses some of its slots and not others, that
   * is a whole number of slots; for one with a single rhythm, the mean gap. Traffic with neither has no jitter to show.
   */
  jitter(): { us: number; basisUs: number } | undefined {
    const { count, min, mean, max } = this.steadyUs;
    if (count < 2) return undefined;
    const likely = this.grids.findLast(({ offGrid }) => offGrid <= (1 - ON_GRID_SHARE) * count);
    // Several gaps that miss one grid, and all land squarely on a finer one, are the sender's design and not jitter.
    const finer =
      (likely?.offGrid ?? 0) > 2 ? this.grids.findLast(({ furthestUs }) => furthestUs <= SQUARELY_US) : undefined;
    const grid = finer ?? likely;
    const fromGrid = grid && { us: Math.max(grid.furthestUs, this.commonUs), basisUs: grid.bagUs };
    const fromMean = { us: Math.max(max - mean, mean - min), basisUs: mean };
    // On a fine grid, a late frame may land on another slot by chance, so one rhythm is judged by its mean.
    if (max < 1.5 * min) return grid && grid.bagUs >= 8000 && grid.offGrid === 0 ? fromGrid : fromMean;
    return fromGrid ?? (max <= 2 * mean ? fromMean : undefined);
  }
}
