// Writes numbers and text straight into the output's bytes. Building a string for each record is several times slower,
// and this is most of `pcap decode`'s work. Each function returns where it stopped, and may spoil up to 7 bytes past that.
import { cachedView } from '../../../core/frame/checksums.js';

/** The two hex digits of each byte, as a little-endian pair. */
const HEX = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16LE(),
);
/** The digits of 0000 to 9999, as little-endian words. Each is worked out when it is first needed. */
const FOUR_DIGITS = new Int32Array(10_000);
const SPACES = 0x20202020;

/** Text that is written often. */
export class Snippet {
  readonly length: number;
  /** Its bytes, eight to a number. UTF-8 never has the pattern of a NaN, which a copy might change. */
  private readonly words: number[] = [];

  constructor(text: string) {
    const bytes = Buffer.from(`${text}        `);
    this.length = bytes.length - 8;
    for (let at = 0; at < this.length; at += 8) this.words.push(bytes.readDoubleLE(at));
  }

  write(view: DataView, at: number): number {
    const { words } = this;
    for (let i = 0; i < words.length; i++) view.setFloat64(at + 8 * i, words[i] ?? 0, true);
    return at + this.length;
  }
}

function fourDigits(value: number): number {
  return FOUR_DIGITS[value] || (FOUR_DIGITS[value] = Buffer.from(String(value).padStart(4, '0')).readInt32LE());
}

/** From 0 to 9999, with zeros in front. */
export function writeFour(view: DataView, at: number, value: number): number {
  view.setInt32(at, fourDigits(value), true);
  return at + 4;
}

function writeSmall(view: DataView, at: number, value: number): number {
  const zeros = value < 100 ? (value < 10 ? 3 : 2) : value < 1000 ? 1 : 0;
  view.setInt32(at, fourDigits(value) >> (8 * zeros), true);
  return at + 4 - zeros;
}

/** A whole number from 0. */
export function writeNumber(view: DataView, at: number, value: number): number {
  if (value < 10_000) return writeSmall(view, at, value);
  if (value >= 1e8) return writeFour(view, writeNumber(view, at, Math.floor(value / 10_000)), value % 10_000);
  const high = (value / 10_000) | 0;
  return writeFour(view, writeSmall(view, at, high), (value - 10_000 * high) | 0);
}

/** A point, and nine digits. */
export function writeNanoseconds(view: DataView, at: number, nsec: number): number {
  const high = (nsec / 10_000) | 0;
  const first = (high / 10_000) | 0;
  view.setUint16(at, 0x302e + (first << 8), true);
  return writeFour(view, writeFour(view, at + 2, high - 10_000 * first), nsec - 10_000 * high);
}

/** Up to four. */
export function writeSpaces(view: DataView, at: number, count: number): number {
  view.setInt32(at, SPACES, true);
  return at + count;
}

export function writeByte(view: DataView, at: number, byte: number): number {
  view.setUint8(at, byte);
  return at + 1;
}

/** Text that is made from a number which seldom changes, such as the seconds of a time. */
export class Remembered {
  private value = NaN;
  private snippet = new Snippet('');

  constructor(private readonly textOf: (value: number) => string) {}

  write(view: DataView, at: number, value: number): number {
    if (value !== this.value) [this.value, this.snippet] = [value, new Snippet(this.textOf(value))];
    return this.snippet.write(view, at);
  }
}

/** The four hex digits of each two bytes. It takes a moment to make, so a short listing does without. */
const hex = { quads: undefined as Int32Array | undefined, calls: 0 };

export function writeHex(view: DataView, start: number, bytes: Uint8Array, from: number, size: number): number {
  const source = cachedView(bytes);
  const { quads } = hex;
  const end = from + size;
  if (quads && size >= 8) {
    // The last eight bytes may overlap those before them, which saves a loop over the odd ones.
    for (let next = from; next < end; next += 8) {
      const i = Math.min(next, end - 8);
      const at = start + 2 * (i - from);
      const low = source.getInt32(i, true);
      const high = source.getInt32(i + 4, true);
      view.setInt32(at, quads[low & 0xffff] ?? 0, true);
      view.setInt32(at + 4, quads[low >>> 16] ?? 0, true);
      view.setInt32(at + 8, quads[high & 0xffff] ?? 0, true);
      view.setInt32(at + 12, quads[high >>> 16] ?? 0, true);
    }
  } else {
    for (let i = from; i < end; i++) view.setUint16(start + 2 * (i - from), HEX[source.getUint8(i)] ?? 0, true);
    if (!quads && ++hex.calls > 500)
      hex.quads = new Int32Array(0x10000).map((_, i) => (HEX[i & 255] ?? 0) | ((HEX[i >> 8] ?? 0) << 16));
  }
  return start + 2 * size;
}
