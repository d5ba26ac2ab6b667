// Writes numbers and text straight into the output's bytes. Building a string for each record is several times slower,
// and this is most of `pcap decode`'s work. Each function returns where it stopped, and may spoil up to 7 bytes past that.
import { cachedView } from '../../../core/frame/checksums.js';

/** The two hex digits of each byte, as a little-endian pair. */
const HEX = Uint16Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(byte.toString(16).padStart(2, '0')).readUInt16LE(),
);
/** The digits of 0000 to 9999, as little-endian words. */
const FOUR_DIGITS = Int32Array.from(
  { length: 10_000 },
  (_, n) =>
    0x30303030 + ((n / 1000) | 0) + ((((n / 100) % 10) | 0) << 8) + ((((n / 10) % 10) | 0) << 16) + ((n % 10) << 24),
);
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

/** From 0 to 9999, with zeros in front. */
export function writeFour(view: DataView, at: number, value: number): number {
  view.setInt32(at, FOUR_DIGITS[value] ?? 0, true);
  return at + 4;
}

function writeSmall(view: DataView, at: number, value: number): number {
  const zeros = value < 100 ? (value < 10 ? 3 : 2) : value < 1000 ? 1 : 0;
  view.setInt32(at, (FOUR_DIGITS[value] ?? 0) >> (8 * zeros), true);
  return at + 4 - zeros;
}

/** A whole number from 0. */
export function writeNumber(view: DataView, at: number, value: number): number {
  if (value < 10_000) return writeSmall(view, at, value);
  const high = Math.floor(value / 10_000);
  const end = high < 10_000 ? writeSmall(view, at, high) : writeNumber(view, at, high);
  return writeFour(view, end, value - 10_000 * high);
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

export function writeHex(view: DataView, start: number, bytes: Uint8Array, from: number, size: number): number {
  const source = cachedView(bytes);
  const pairs = HEX;
  let at = start;
  let i = from;
  for (const last = from + size - 3; i < last; i += 4, at += 8) {
    const word = source.getInt32(i, true);
    view.setInt32(at, (pairs[word & 255] ?? 0) | ((pairs[(word >> 8) & 255] ?? 0) << 16), true);
    view.setInt32(at + 4, (pairs[(word >> 16) & 255] ?? 0) | ((pairs[word >>> 24] ?? 0) << 16), true);
  }
  for (; i < from + size; i++, at += 2) view.setUint16(at, pairs[source.getUint8(i)] ?? 0, true);
  return at;
}
