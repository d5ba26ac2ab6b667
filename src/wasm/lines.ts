// Fills templates to make the lines of a listing. See cli/views/records/templates.ts, which lays out the memory.
//
// A template is a run of pieces. Each is some text, and then a hole for one of a row's numbers in some style:
//
//     template   '{"frame":' frame   ',"sn":' sn   ',"data":"' data as hex   '"}\n' end
//     row        frame 7, sn 255, two bytes of data
//     line       {"frame":7,"sn":255,"data":"01ab"}
//
// A piece starts with its text's length (2 bytes), the hole's style and the number's offset in the row (1 byte each).
// Every step writes whole words, and so may spoil up to 32 bytes after its end, which the next step writes over.

// The order of STYLES in templates.ts.
const enum Style {
  Decimal,
  Hex,
  Copy,
  Nanoseconds,
  Fraction,
  Microseconds,
  Clock,
  Right5,
  Left3,
}

const ZEROS: u64 = (0x30303030 << 32) | 0x30303030;
const SPACES: u32 = 0x20202020;

/** Fills the first 40 kB of memory with the four digits of each number below 10,000. Call it once, before `fill`. */
export function start(): void {
  for (let n: u32 = 0; n < 10000; n++)
    store<u32>(4 * n, (n / 1000) | (((n / 100) % 10) << 8) | (((n / 10) % 10) << 16) | ((n % 10) << 24));
}

/** The digits of a number below 10^8, each a byte from 0 to 9, the first in the lowest byte. */
function eightDigits(value: u32): u64 {
  return (load<u32>(4 * (value / 10000)) as u64) | ((load<u32>(4 * (value % 10000)) as u64) << 32);
}

function upToEightDigits(at: usize, value: u32): usize {
  const digits = value < 10000 ? (load<u32>(4 * value) as u64) << 32 : inline.always(eightDigits(value));
  const zeroBits = ctz(digits | (1 << 56)) & 56;
  store<u64>(at, (digits | ZEROS) >> zeroBits);
  return at + 8 - ((zeroBits >> 3) as usize);
}

function decimal(at: usize, value: u32): usize {
  const next = inline.always(upToEightDigits(at, value < 100000000 ? value : value / 100000000));
  if (value < 100000000) return next;
  store<u64>(next, inline.always(eightDigits(value % 100000000)) | ZEROS);
  return next + 8;
}

function copy(at: usize, from: usize, size: usize): usize {
  v128.store(at, v128.load(from));
  for (let i: usize = 16; i < size; i += 16) v128.store(at + i, v128.load(from + i));
  return at + size;
}

function hex(at: usize, from: usize, size: u32): usize {
  const letters = i8x16(48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 97, 98, 99, 100, 101, 102);
  for (let i: u32 = 0; i < size; i += 16) {
    const bytes = v128.load(from + i);
    const high = i8x16.swizzle(letters, i8x16.shr_u(bytes, 4));
    const low = i8x16.swizzle(letters, v128.and(bytes, i8x16.splat(15)));
    v128.store(at + 2 * i, i8x16.shuffle(high, low, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
    v128.store(at + 2 * i, i8x16.shuffle(high, low, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31), 16);
  }
  return at + 2 * size;
}

/** Writes a line at `at` for each row, which starts with its template's address. Returns where the lines end. */
export function fill(row: usize, rowsEnd: usize, rowSize: usize, at: usize): usize {
  for (; row < rowsEnd; row += rowSize) {
    for (let piece = load<usize>(row); ;) {
      const length = load<u16>(piece) as usize;
      // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- memory has no types
      const style = load<u8>(piece, 2) as Style;
      const slot = row + load<u8>(piece, 3);
      at = inline.always(copy(at, piece + 4, length));
      piece += 4 + length;
      // The last piece has no hole.
      if (slot === row) break;
      const value = load<u32>(slot);
      if (style === Style.Decimal) at = inline.always(decimal(at, value));
      else if (style === Style.Hex) at = hex(at, value, load<u32>(slot, 4));
      else if (style === Style.Copy) at = copy(at, value, load<u32>(slot, 4));
      else if (style <= Style.Microseconds) {
        const digits = inline.always(eightDigits(value % 100000000));
        store<u64>(at, 0x2e | (((0x30 + value / 100000000) as u64) << 8));
        store<u64>(at, digits | ZEROS, 2);
        if (style === Style.Nanoseconds) at += 10;
        else if (style === Style.Microseconds) at += 7;
        else if (value > 0) at += 10 - ((clz(digits) >> 3) as usize);
      } else if (style === Style.Clock) {
        // The digits of HH0MM0SS, with colons for the two zeros.
        const clock = ((value / 3600) % 24) * 1000000 + ((value / 60) % 60) * 1000 + (value % 60);
        store<u64>(at, eightDigits(clock) | ZEROS | (0x0a << 16) | (0x0a << 40));
        at += 8;
      } else if (style === Style.Right5) {
        store<u32>(at, SPACES);
        const spaces = u32(value < 10) + u32(value < 100) + u32(value < 1000) + u32(value < 10000);
        at = inline.always(decimal(at + spaces, value));
      } else {
        const end = inline.always(decimal(at, value));
        store<u32>(end, SPACES);
        at = max(end, at + 3);
      }
    }
  }
  return at;
}
