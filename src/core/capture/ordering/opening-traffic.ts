import type { Bus } from '../../frame/addresses.js';

/** A frame's two copies come within this time. It is under a lap of SNs at the shortest BAG. */
const COPY_WITHIN_US = 150_000;

/** What one interface carries in its first two seconds. No file says how its cards were cabled, so this must tell. */
export class OpeningTraffic {
  /** The frames whose copy on the other bus came on this interface too. */
  twins = 0;
  /** For each VL: its frames on bus A, those on bus B, and its twins. */
  private readonly counts = new Map<number, [number, number, number]>();
  private readonly latestUs = new Map<number, number>();

  private both: boolean | undefined = undefined;

  add(vl: number, bus: Bus, sn: number, timeUs: number): void {
    const counts = this.counts.get(vl) ?? [0, 0, 0];
    this.counts.set(vl, counts);
    counts[bus]++;
    this.both = undefined;
    const key = (vl * 256 + sn) * 2 + bus;
    if (Math.abs(timeUs - (this.latestUs.get(key ^ 1) ?? -Infinity)) <= COPY_WITHIN_US) {
      counts[2]++;
      this.twins++;
    }
    this.latestUs.set(key, timeUs);
  }

  /** Whether both buses are tapped into it. With every copy there, half of a VL's frames are twins. */
  get hearsBoth(): boolean {
    return (this.both ??= [...this.counts.values()].some(([onA, onB, twins]) => twins >= (onA + onB) / 5));
  }

  get vls(): number[] {
    return [...this.counts.keys()];
  }

  /** The bus that most of a VL's frames name; undefined for a VL that has not come. */
  busOf(vl: number): Bus | undefined {
    const counts = this.counts.get(vl);
    return counts && (counts[1] > counts[0] ? 1 : 0);
  }

  /** A few stray frames of the other bus do not count. */
  carries(vl: number, bus: Bus): boolean {
    return this.hearsBoth ? (this.counts.get(vl)?.[bus] ?? 0) > 0 : this.busOf(vl) === bus;
  }
}
