import { type Bus, BUSES, busMask } from '../frame/addresses.js';
import type { Dissector, Track } from './dissector.js';
import { Spread } from './measures.js';
import { Losses, Skips } from './skips.js';

/** Accounts for a VL's frames: which lack their copy on a bus, which came on no bus, and how far apart copies are. */
export class Ledger {
  readonly frames = [0, 0];
  /** B's time minus A's. */
  readonly skewUs = new Spread();
  /** Pairs whose copies are the same. */
  identical = 0;
  private readonly skips = new Skips();
  private readonly uncopied = [new Losses(), new Losses()] as const;
  /** When each bus carried its copy of the first pair, and of the latest. */
  private readonly firstPairUs = new Float64Array([Infinity, Infinity]);
  private readonly lastPairUs = new Float64Array([-Infinity, -Infinity]);
  /** When each bus carried its latest frame, and the one before it. */
  private readonly latestUs = new Float64Array([-Infinity, -Infinity]);
  private readonly earlierUs = new Float64Array([-Infinity, -Infinity]);
  private endUs = Infinity;

  constructor(private readonly track: Track) {
    const { copies } = track.pipeline;
    if (copies) copies.onUnpaired = (bus, timeUs, frame) => this.noteUnpaired(bus, timeUs, frame);
  }

  /** SNs that the sender used and no bus carried. */
  get lost(): Losses {
    return this.skips.lost;
  }

  /** Whether the VL belongs on both buses: by its configuration, or else because it was seen on both. */
  get redundant(): boolean {
    return this.buses === 3;
  }

  get buses(): number {
    const { known } = this.track;
    return known ? busMask(known.vl.buses) : this.seenBuses;
  }

  get seenBuses(): number {
    return BUSES.reduce<number>((mask, bus) => (this.frames[bus] ? mask | (1 << bus) : mask), 0);
  }

  /** Both buses carried frames, and none was a copy of another: independent channels, or a skew past a lap of SNs. */
  get unrelated(): boolean {
    return this.identical === 0 && BUSES.every((bus) => this.uncopied[bus].count + this.skewUs.count > 3);
  }

  /** The frames that came on the other bus only. */
  missingOn(bus: Bus): Losses {
    return this.redundant ? this.uncopied[bus] : new Losses();
  }

  add({ frame: { sn }, bus, timeUs, verdict }: Dissector, number: number): void {
    const { paired, copies } = this.track.pipeline;
    this.frames[bus] = (this.frames[bus] ?? 0) + 1;
    if (verdict === 'filtered') return;
    this.earlierUs[bus] = this.latestUs[bus] ?? 0;
    this.latestUs[bus] = timeUs;
    if (paired && copies) {
      const { skewUs } = copies;
      this.skewUs.add(bus === 1 ? skewUs : -skewUs);
      if (!copies.differs) this.identical++;
      if (skewUs > this.skips.lagUs) this.skips.lagUs = skewUs;
      this.lastPairUs[bus] = timeUs;
      this.lastPairUs[1 - bus] = timeUs - skewUs;
      if (this.skewUs.count === 1) this.firstPairUs.set(this.lastPairUs);
    }
    this.skips.add(bus, sn, timeUs, number);
  }

  finish(endUs: number): void {
    this.endUs = endUs;
    this.track.pipeline.copies?.finish();
    this.skips.finish();
  }

  /** A copy that would have come just before the capture began, or just after it ended, is not missing. */
  private noteUnpaired(bus: number, timeUs: number, frame: number): void {
    const other = bus === 0 ? 1 : 0;
    const reachUs = 2 * Math.max(this.skips.lagUs, 50);
    const atStart = timeUs <= reachUs && timeUs < (this.firstPairUs[bus] ?? 0);
    const lastPairUs = this.lastPairUs[bus] ?? 0;
    // A bus that had already stopped was not about to deliver the last copy.
    const keepingUp = this.skewUs.count === 0 || lastPairUs >= (this.earlierUs[bus] ?? 0) - reachUs;
    const atEnd = keepingUp && this.endUs - timeUs <= reachUs && timeUs > lastPairUs;
    const dead = this.frames[other] === 0 && (this.frames[bus] ?? 0) > 2;
    if (dead || !(atStart || atEnd)) this.uncopied[other].add(frame);
  }
}
