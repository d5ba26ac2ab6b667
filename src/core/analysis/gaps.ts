import { BAGS_MS, JITTER_LIMIT_US } from '../config/model.js';
import { Policer } from '../end-system/policer.js';
import type { Bus } from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import { nextSn } from '../frame/sequence.js';
import { Spread } from './measures.js';

/** The share of gaps that must lie on a grid for the sender to be taken as keeping to it. */
const ON_GRID_SHARE = 0.9;

/** How a VL's gaps sit against the slots of one BAG. */
class Grid {
  furthestUs = -0;
  offGrid = 0;
  readonly nearUs: number;
  readonly policers: readonly [Policer, Policer];

  constructor(readonly bagUs: number) {
    this.nearUs = Math.min(bagUs / 4, JITTER_LIMIT_US);
    this.policers = [new Policer(bagUs, JITTER_LIMIT_US), new Policer(bagUs, JITTER_LIMIT_US)];
  }
}

/** The times between a VL's frames on each bus, the jitter in them, and the BAG that they suggest. */
export class Gaps {
  readonly allUs = new Spread();
  /** Only the gaps between consecutive SNs: a lost frame is not jitter. */
  private readonly steadyUs = new Spread();
  private readonly lastUs = new Float64Array([NaN, NaN]);
  private readonly lastSn = [UNKNOWN, UNKNOWN];
  /** Shortest first. Without a configured BAG, those that a switch would not let this traffic have are dropped. */
  private readonly grids: Grid[];

  constructor(private readonly configuredBagMs: number | undefined) {
    this.grids = BAGS_MS.filter((bagMs) => bagMs <= (configuredBagMs ?? Infinity)).map(
      (bagMs) => new Grid(bagMs * 1000),
    );
  }

  /** The configured BAG, or the longest that the traffic keeps to; undefined if it keeps to none. */
  get bagMs(): number | undefined {
    const longest = this.grids.at(-1);
    return longest && longest.bagUs / 1000;
  }

  /** Returns the gap before this frame, or NaN. */
  add(bus: Bus, timeUs: number, sn: number): number {
    const { grids } = this;
    const gapUs = timeUs - (this.lastUs[bus] ?? NaN);
    const steady = gapUs >= 0 && (sn === UNKNOWN || sn === nextSn(this.lastSn[bus] ?? UNKNOWN));
    this.lastUs[bus] = timeUs;
    this.lastSn[bus] = sn;
    if (gapUs >= 0) this.allUs.add(gapUs);
    if (steady) this.steadyUs.add(gapUs);
    for (let i = 0; i < grids.length; i++) {
      const grid = grids[i];
      if (!grid || (this.configuredBagMs === undefined && !grid.policers[bus].passes(timeUs))) {
        grids.length = i;
        break;
      }
      if (!steady) continue;
      const slots = Math.floor(gapUs / grid.bagUs + 0.5);
      const distanceUs = Math.abs(gapUs - (slots < 1 ? 1 : slots) * grid.bagUs);
      if (distanceUs > grid.furthestUs) grid.furthestUs = distanceUs;
      if (distanceUs > grid.nearUs) grid.offGrid++;
    }
    return gapUs;
  }

  /**
   * The furthest that a gap lay from where it belonged. For a sender that uses some of its slots and not others, that
   * is a whole number of slots; for one with a single rhythm, the mean gap. Traffic with neither has no jitter to show.
   */
  jitter(): { us: number; basisUs: number } | undefined {
    const { count, min, mean, max } = this.steadyUs;
    if (count < 2) return undefined;
    const grid = this.grids.findLast(({ offGrid }) => offGrid <= (1 - ON_GRID_SHARE) * count);
    const fromGrid = grid && { us: grid.furthestUs, basisUs: grid.bagUs };
    const fromMean = { us: Math.max(max - mean, mean - min), basisUs: mean };
    // On a fine grid, a late frame may land on another slot by chance, so one rhythm is judged by its mean.
    if (max < 1.5 * min) return grid && grid.bagUs >= 8000 && grid.offGrid === 0 ? fromGrid : fromMean;
    return fromGrid ?? (max <= 2 * mean ? fromMean : undefined);
  }
}
