import * as v from 'valibot';
import { usesBus, type Configuration, type VlConfig } from '../config/model.js';
import { BUSES } from '../frame/addresses.js';
import { wireTimeUs } from '../frame/sizes.js';
import { round } from '../support/values.js';

/** The table repeats every longest BAG. A time's bin is its Unix millisecond modulo this. */
export const BINS = 128;
/** Offsets within a bin are rounded down to this, so that the transmitter wakes at most eight times a bin. */
const OFFSET_STEP_US = 125;
/** A host takes longer to send a short frame than the wire does. Frames that are given this long each do not wait for one another. */
const HOST_FRAME_US = 50;

const PlacementSchema = v.object({
  vl: v.number(),
  name: v.optional(v.string()),
  buses: v.string(),
  bagMs: v.number(),
  /** The VL uses this bin and every `bagMs`-th after it. */
  firstBin: v.number(),
  offsetUs: v.number(),
  frameUs: v.number(),
});
type Placement = v.InferOutput<typeof PlacementSchema>;

export const ScheduleSchema = v.object({
  speedMbps: v.number(),
  vls: v.array(PlacementSchema),
  /** `loadUs` is the wire time of the bin's frames at LMax, on the busier bus. */
  bins: v.array(v.object({ bin: v.number(), loadUs: v.number(), vls: v.array(v.number()) })),
  worstBin: v.object({ bin: v.number(), loadUs: v.number() }),
});
export type ScheduleReport = v.InferOutput<typeof ScheduleSchema>;

/** The first of the bins, `bagMs` apart, whose fullest has the least load. A push does this for up to 2,000 VLs in one step. */
function emptiestBins(loads: Float64Array[], bagMs: number): { firstBin: number; least: number } {
  const [one, other = one] = loads;
  let firstBin = 0;
  let least = Infinity;
  for (let first = 0; first < bagMs; first++) {
    let peak = 0;
    for (let bin = first; bin < BINS; bin += bagMs) peak = Math.max(peak, one?.[bin] ?? 0, other?.[bin] ?? 0);
    if (peak >= least) continue;
    firstBin = first;
    least = peak;
  }
  return { firstBin, least };
}

/** Phases write VLs over 1 ms bins so that their frames do not pile up. */
export class Schedule {
  private readonly placements = new Map<VlConfig, Placement>();
  private readonly loadsUs = [new Float64Array(BINS), new Float64Array(BINS)] as const;

  private readonly frames = new Uint16Array(BINS);
  private readonly pitchUs: number;

  /** Short BAGs have the least choice, so they go first, and long frames before short ones. */
  constructor(
    vls: readonly VlConfig[],
    private readonly speedMbps: number,
  ) {
    this.pitchUs = Math.min(HOST_FRAME_US, 1000 / Math.ceil(vls.reduce((sum, vl) => sum + 1 / (vl.bagMs ?? BINS), 0)));
    for (const vl of vls.toSorted((a, b) => (a.bagMs ?? 0) - (b.bagMs ?? 0) || b.lmax - a.lmax)) this.place(vl);
  }

  /** The table that a board would compute for a configuration. */
  static of(config: Configuration, speedMbps: number): Schedule {
    return new Schedule(
      config.vls.filter((vl) => vl.enabled && vl.direction === 'write'),
      speedMbps,
    );
  }

  /** Where a VL goes. A new one takes the emptiest bins, and moves no other. */
  place(vl: VlConfig): Placement {
    const known = this.placements.get(vl);
    if (known) return known;
    const bagMs = vl.bagMs ?? BINS;
    const loads = BUSES.filter((bus) => usesBus(vl, bus)).map((bus) => this.loadsUs[bus]);
    const { firstBin, least } = emptiestBins(loads, bagMs);
    const frameUs = wireTimeUs(vl.lmax, this.speedMbps);
    for (const load of loads) for (let bin = firstBin; bin < BINS; bin += bagMs) load[bin] = (load[bin] ?? 0) + frameUs;
    const spreadUs = Math.min(999, (this.frames[firstBin] ?? 0) * this.pitchUs);
    for (let bin = firstBin; bin < BINS; bin += bagMs) this.frames[bin] = (this.frames[bin] ?? 0) + 1;
    const offsetUs = Math.floor(Math.max(least, spreadUs) / OFFSET_STEP_US) * OFFSET_STEP_US;
    const placement = { vl: vl.id, name: vl.name, buses: vl.buses, bagMs, firstBin, offsetUs, frameUs: round(frameUs) };
    this.placements.set(vl, placement);
    return placement;
  }

  report(): ScheduleReport {
    const vls = [...this.placements.values()];
    const bins = Array.from({ length: BINS }, (_, bin) => ({
      bin,
      loadUs: round(Math.max(...this.loadsUs.map((load) => load[bin] ?? 0))),
      vls: vls.filter((one) => bin % one.bagMs === one.firstBin).map((one) => one.vl),
    }));
    const { bin, loadUs } = bins.reduce((worst, one) => (one.loadUs > worst.loadUs ? one : worst));
    return { speedMbps: this.speedMbps, vls, bins, worstBin: { bin, loadUs } };
  }
}
