import { type Bus, BUSES, busMask } from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING } from '../frame/sequence.js';
import type { Dissector, Track } from './dissector.js';
import { Spread } from './measures.js';

export class Losses {
  count = 0;
  firstFrame = Infinity;

  add(frame: number): void {
    this.count++;
    this.firstFrame = Math.min(this.firstFrame, frame);
  }
}

/** Accounts for a VL's frames: which lack their copy on a bus, which came on no bus, and how far apart copies are. */
export class Ledger {
  readonly frames = [0, 0];
  /** B's time minus A's. */
  readonly skewUs = new Spread();
  /** SNs that the sender used and no bus carried. */
  readonly lost = new Losses();
  private readonly uncopied = [new Losses(), new Losses()] as const;
  /** How far the sequence has gone, and how far it had when each SN was last seen. */
  private position = 2 * HALF_RING;
  private readonly seenAt = new Float64Array(256);
  /** Skipped SNs that a late copy may yet fill. */
  private readonly holes = new Map<number, { position: number; frame: number }>();
  private firstPairUs = Infinity;
  private lastPairUs = -Infinity;
  private endUs = Infinity;

  constructor(private readonly track: Track) {
    const { copies } = track.pipeline;
    if (copies) copies.onUnpaired = (bus, timeUs, frame) => this.noteUnpaired(bus, timeUs, frame);
  }

  /** Whether the VL belongs on both buses: by its configuration, or else because it was seen on both. */
  get redundant(): boolean {
    return this.buses === 3;
  }

  get buses(): number {
    const { known } = this.track;
    return known
      ? busMask(known.vl.buses)
      : BUSES.reduce<number>((mask, bus) => (this.frames[bus] ? mask | (1 << bus) : mask), 0);
  }

  /** The frames that came on the other bus only. */
  missingOn(bus: Bus): Losses {
    return this.redundant ? this.uncopied[bus] : new Losses();
  }

  add({ frame: { sn }, bus, timeUs, verdict }: Dissector, number: number): void {
    const { pipeline } = this.track;
    this.frames[bus] = (this.frames[bus] ?? 0) + 1;
    if (sn === UNKNOWN || verdict === 'filtered') return;
    if (pipeline.paired && pipeline.copies) {
      const { skewUs } = pipeline.copies;
      this.skewUs.add(bus === 1 ? skewUs : -skewUs);
      this.lastPairUs = timeUs - skewUs;
      if (this.lastPairUs < this.firstPairUs) this.firstPairUs = this.lastPairUs;
    }
    if (verdict !== 'duplicate' && verdict !== 'integrity') this.position += 1 + pipeline.skipped;
    if (this.holes.size > 0 || pipeline.skipped > 0) this.updateHoles(sn, pipeline.skipped, number);
    this.seenAt[sn] = this.position;
  }

  finish(endUs: number): void {
    this.endUs = endUs;
    this.track.pipeline.copies?.finish();
    for (const hole of this.holes.values()) this.lost.add(hole.frame);
    this.holes.clear();
  }

  private updateHoles(sn: number, skipped: number, frame: number): void {
    const { holes, position } = this;
    for (const [missing, hole] of holes) {
      if (position - hole.position <= HALF_RING) break;
      holes.delete(missing);
      this.lost.add(hole.frame);
    }
    holes.delete(sn);
    for (let back = 1; back <= skipped; back++) {
      const missing = sn > back ? sn - back : sn - back + 255;
      if (position - (this.seenAt[missing] ?? 0) > HALF_RING + skipped && !holes.has(missing))
        holes.set(missing, { position: position - back, frame });
    }
  }

  /** A copy that would have come just before the capture began, or just after it ended, is not missing. */
  private noteUnpaired(bus: number, timeUs: number, frame: number): void {
    const { skewUs } = this;
    const reachUs = Math.min(this.track.pipeline.skewMaxUs, 2 * Math.max(skewUs.max, -skewUs.min, 50));
    if (
      (timeUs <= reachUs && timeUs < this.firstPairUs) ||
      (this.endUs - timeUs <= reachUs && timeUs > this.lastPairUs)
    )
      return;
    this.uncopied[bus === 0 ? 1 : 0].add(frame);
  }
}
