// Writes numbers and text straight into the output's bytes. Building a string for each record is several times slower,
// and this is most of `pcap decode`'s work. Each function returns where it stopped, and may spoil up to 7 bytes past that.
import { cachedView } from '../../../core/frame/checksums.js';
import { out } from '../../process/output.js';

/** Text that is written often: its bytes, eight to a number. UTF-8 never has the pattern of a NaN, which a copy might change. */
export class Snippet {
  readonly length: number;
  readonly words: number[] = [];

  constructor(text: string) {
    const bytes = Buffer.from(`${text}        `);
    this.length = bytes.length - 8;
    for (let at = 0; at < this.length; at += 8) this.words.push(bytes.readDoubleLE(at));
  }
}

/** Text that is made from a number which seldom changes, such as the seconds of a time. */
export class Remembered {
  private value = NaN;
  private snippet = new Snippet('');

  constructor(private readonly textOf: (value: number) => string) {}

  of(value: number): Snippet {
    if (value !== this.value) [this.value, this.snippet] = [value, new Snippet(this.textOf(value))];
    return this.snippet;
  }
}

interface Writers {
  text(at: number, snippet: Snippet): number;
  byte(at: number, byte: number): number;
  /** Up to four. */
  spaces(at: number, count: number): number;
  /** A whole number from 0. */
  number(at: number, value: number): number;
  /** A point, and nine digits. */
  nanoseconds(at: number, nsec: number): number;
  hex(at: number, bytes: Uint8Array, from: number, size: number): number;
}

/**
 * V8 takes the arguments of a function that runs once for constants, which it does not do for a bundle's variables. That
 * nearly halves the cost of each write. `| 0` saves the tests for overflow.
 *
 * `hexPairs` has the two digits of each byte, and `fourDigits` those of 0000 to 9999, both little-endian.
 */
function writersFor(view: DataView, hexPairs: Uint16Array, fourDigits: Int32Array): Writers {
  const four = (at: number, value: number): number => {
    view.setInt32(at, fourDigits[value] as number, true);
    return (at + 4) | 0;
  };
  const small = (at: number, value: number): number => {
    const zeros = value < 100 ? (value < 10 ? 3 : 2) : value < 1000 ? 1 : 0;
    view.setInt32(at, (fourDigits[value] as number) >> (8 * zeros), true);
    return (at + 4 - zeros) | 0;
  };
  const large = (at: number, value: number): number => four(number(at, Math.floor(value / 10_000)), value % 10_000);
  const number = (at: number, value: number): number => {
    if (value < 10_000) return small(at, value);
    const high = (value / 10_000) | 0;
    return value < 1e8 ? four(small(at, high), (value - 10_000 * high) | 0) : large(at, value);
  };
  return {
    number,
    text(at, { words, length }) {
      for (let i = 0, count = words.length; i < count; i++) view.setFloat64((at + 8 * i) | 0, words[i] as number, true);
      return (at + length) | 0;
    },
    byte(at, byte) {
      view.setUint8(at, byte);
      return (at + 1) | 0;
    },
    spaces(at, count) {
      view.setInt32(at, 0x20202020, true);
      return (at + count) | 0;
    },
    nanoseconds(at, nsec) {
      const high = (nsec / 10_000) | 0;
      const first = (high / 10_000) | 0;
      view.setUint16(at, 0x302e + (first << 8), true);
      return four(four(at + 2, high - 10_000 * first), nsec - 10_000 * high);
    },
    hex(start, bytes, from, size) {
      const source = cachedView(bytes);
      let at = start | 0;
      let i = from | 0;
      for (const last = (from + size - 3) | 0; i < last; i = (i + 4) | 0, at = (at + 8) | 0) {
        const word = source.getInt32(i, true);
        view.setInt32(at, (hexPairs[word & 255] as number) | ((hexPairs[(word >> 8) & 255] as number) << 16), true);
        view.setInt32(
          (at + 4) | 0,
          (hexPairs[(word >> 16) & 255] as number) | ((hexPairs[word >>> 24] as number) << 16),
          true,
        );
      }
      for (; i < from + size; i++, at += 2) view.setUint16(at, hexPairs[source.getUint8(i)] as number, true);
      return at;
    },
  };
}

function allFourDigits(): Int32Array {
  const pairs = Array.from({ length: 100 }, (_, n) => 0x3030 + Math.floor(n / 10) + ((n % 10) << 8));
  const digits = new Int32Array(10_000);
  for (let n = 0; n < digits.length; n++) digits[n] = (pairs[(n / 100) | 0] ?? 0) | ((pairs[n % 100] ?? 0) << 16);
  return digits;
}

const HEX_DIGITS = Buffer.from('0123456789abcdef');

export const write = writersFor(
  out.view,
  new Uint16Array(256).map((_, byte) => (HEX_DIGITS[byte >> 4] ?? 0) | ((HEX_DIGITS[byte & 15] ?? 0) << 8)),
  allFourDigits(),
);
