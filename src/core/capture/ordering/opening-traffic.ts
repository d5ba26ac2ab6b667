import { type Bus, busOfId, isMulticast } from '../../frame/addresses.js';
import { readI32, readU16 } from '../../frame/datagram.js';
import { ETHERNET_LINK, linkLayerOf } from '../../frame/link-types.js';
import { At, ETHERNET_HEADER, SHORTEST_FRAME } from '../../frame/sizes.js';

/** A frame's two copies come within this time. It is under a lap of SNs at the shortest BAG. */
export const COPY_WITHIN_US = 150_000;

/** A packet's VL × 512 + its bus × 256 + its SN, at a glance; -1 if it does not look like AFDX. */
export function markOf(linkType: number, bytes: Uint8Array, start: number, captured: number): number {
  const { headerSize = 0, sourceMacAt } = linkLayerOf(linkType) ?? {};
  const bus = sourceMacAt === undefined ? -1 : busOfId(bytes[start + sourceMacAt + 5]);
  const dst = linkType === ETHERNET_LINK ? 0 : readI32(bytes, start + headerSize + 16);
  // A Linux cooked header has no destination MAC, so only a multicast address names the VL.
  if (bus === -1 || (linkType !== ETHERNET_LINK && !isMulticast(dst))) return -1;
  const vl = linkType === ETHERNET_LINK ? readU16(bytes, start + At.vl) : dst & 0xffff;
  // The SN follows the IP datagram or its padding, whether or not an FCS comes after it.
  const snAt = headerSize + Math.max(SHORTEST_FRAME - ETHERNET_HEADER - 1, readU16(bytes, start + headerSize + 2));
  return (vl << 9) | (bus << 8) | (bytes[start + Math.min(captured - 1, snAt)] ?? 0);
}

/** What one interface carries in its first two seconds. No file says how its cards were cabled, so this must tell. */
export class OpeningTraffic {
  /** The frames whose copy on the other bus came on this interface too. */
  twins = 0;
  /** The times of its first and last frames. */
  fromUs = Infinity;
  toUs = -Infinity;
  /** For each VL: its frames on bus A, those on bus B, and its twins. */
  private readonly counts = new Map<number, [number, number, number]>();
  /** By VL and SN, the latest frame that waits for its copy: its time in microseconds × 2, + its bus. */
  private readonly waiting = new Map<number, number>();
  private both: boolean | undefined = undefined;

  /** `mark` is from `markOf`. */
  add(mark: number, atUs: number): void {
    if (mark < 0) return;
    const [vl, bus, key] = [mark >> 9, ((mark >> 8) & 1) as Bus, mark & ~256];
    if (this.fromUs === Infinity) this.fromUs = atUs;
    this.toUs = atUs;
    const timeUs = atUs - this.fromUs;
    let counts = this.counts.get(vl);
    if (!counts) this.counts.set(vl, (counts = [0, 0, 0]));
    counts[bus]++;
    this.both = undefined;
    const other = this.waiting.get(key);
    if (other !== undefined && (other & 1) !== bus && Math.abs(timeUs - (other >> 1)) <= COPY_WITHIN_US) {
      counts[2]++;
      this.twins++;
    } else this.waiting.set(key, (timeUs << 1) | bus);
  }

  /** No more frames will be added. */
  end(): void {
    this.waiting.clear();
  }

  /** Its file has ended. Of thousands of rotated files, only `hearsBoth` is kept. */
  forgetVls(): void {
    this.both = this.hearsBoth;
    this.counts.clear();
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
