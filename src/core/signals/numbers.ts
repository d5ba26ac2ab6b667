// The signal types that are numbers. All are big-endian.
import { toNumber, viewOf } from '../support/values.js';
import { badValue, type Field, type SignalValue, type TypeCodec } from './field.js';

const NON_FINITE = new Map([
  ['nan', NaN],
  ['infinity', Infinity],
  ['inf', Infinity],
  ['-infinity', -Infinity],
  ['-inf', -Infinity],
]);

export const isScaled = (field: Field): boolean => (field.scale ?? 1) !== 1 || (field.bias ?? 0) !== 0;

/**
 * raw × scale + bias, without the binary noise of 3 × 0.1. The noise is in the 16th digit of the larger term, so when
 * the two nearly cancel, as 403 × 0.1 and -40 do, fewer digits of the result are true.
 */
export function scaled(field: Field, raw: number): number {
  if (!isScaled(field)) return raw;
  const { scale = 1, bias = 0 } = field;
  const value = raw * scale + bias;
  const magnitude = (number: number): number => Math.floor(Math.log10(Math.abs(number)));
  if (value === 0 || !Number.isFinite(value)) return value + 0;
  const digits = 15 - Math.max(0, Math.max(magnitude(raw * scale), magnitude(bias)) - magnitude(value));
  const short = digits < 1 ? 0 : Number(value.toPrecision(digits));
  // A 64-bit count may need all its digits.
  return Math.abs(short - value) < Math.abs(scale) / 4 || !Number.isInteger(raw) ? short : value;
}

/** The shortest decimal that is the same float32, so that 0.1 reads back as 0.1. */
function shortFloat32(value: number): number {
  if (Number.isInteger(value) && Math.abs(value) <= 2 ** 53) return value;
  for (let digits = 6; digits <= 9 && Number.isFinite(value); digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value;
}

const OF_NUMBERS = { scale: 'optional', bias: 'optional', min: 'optional', max: 'optional' } as const;
const OF_INTEGERS = { ...OF_NUMBERS, bit: 'optional', bits: 'optional', values: 'optional' } as const;

/** A double holds every integer of this many bits, and not all of a byte more. */
export const EXACT_BITS = 48;

function parseNumber(field: Field, text: string): number {
  const word = text.trim().toLowerCase();
  const value = NON_FINITE.get(word) ?? toNumber(word);
  if (value === undefined) throw badValue(field, text, 'is not a number', 'write it as 35000, -1.5, 2e3 or 0x1f');
  return value;
}

/** Whole numbers that need no scaling stay exact, however long. */
function parseInteger(field: Field, text: string): number | bigint {
  const [, minus, digits] = /^(?:(-)|\+)?(\d+|0x[\da-f]+)$/i.exec(text.trim()) ?? [];
  return digits === undefined || isScaled(field) ? parseNumber(field, text) : BigInt(digits) * (minus ? -1n : 1n);
}

/** The raw integer that stands for a value, which must lie from `low` to `high`. A scaled value takes the nearest step. */
function rawInteger(field: Field, value: SignalValue, text: string, low: bigint, high: bigint): bigint {
  let raw: bigint;
  if (typeof value === 'bigint') raw = value;
  else {
    const steps = isScaled(field) ? Math.round(unscaled(field, Number(value))) : Number(value);
    if (!Number.isSafeInteger(steps) && Math.abs(steps) <= Number(high))
      throw badValue(field, text, 'is not an exact whole number', 'write all of its digits, with no fraction');
    raw = Number.isFinite(steps) ? BigInt(Math.trunc(steps)) : high + 1n;
  }
  if (raw >= low && raw <= high) return raw;
  const ends = isScaled(field)
    ? [low, high].map((end) => scaled(field, Number(end))).sort((a, b) => a - b)
    : [low, high];
  throw badValue(field, text, 'is out of range', `use a value from ${ends.join(' to ')}`);
}

/** The bits of a field, as an unsigned number. It is a bigint only if a double could not hold it. */
function readBits({ offset, bit = 0, bits }: Field, payload: Uint8Array, wordBits: number): number | bigint {
  const size = wordBits / 8;
  if (wordBits <= EXACT_BITS) {
    let word = 0;
    for (let i = 0; i < size; i++) word = word * 256 + (payload[offset + i] ?? 0);
    return bits === undefined ? word : Math.floor(word / 2 ** bit) % 2 ** bits;
  }
  const word = payload.subarray(offset, offset + size).reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  const raw = BigInt.asUintN(bits ?? wordBits, word >> BigInt(bit));
  return (bits ?? wordBits) <= EXACT_BITS ? Number(raw) : raw;
}

function writeBits({ bit = 0, bits }: Field, raw: bigint, bytes: Uint8Array): void {
  const word = BigInt.asUintN(bits ?? 8 * bytes.length, raw) << BigInt(bit);
  for (let i = 0; i < bytes.length; i++) bytes[bytes.length - 1 - i] = Number((word >> BigInt(8 * i)) & 0xffn);
}

/** `writeBits` for a payload and a plain number. Dividing by 256 and rounding down is exact, and gives two's complement too. */
function putBits({ offset, bit = 0, bits }: Field, raw: number, payload: Uint8Array, wordBits: number): void {
  let at = offset + (wordBits >> 3) - 1 - (bit >> 3);
  let shift = bit & 7;
  let rest = raw * (1 << shift);
  for (let left = (bits ?? wordBits) + shift; left > 0; left -= 8, shift = 0, at--) {
    const mask = (left < 8 ? (1 << left) - 1 : 0xff) & (0xff << shift);
    const above = Math.floor(rest / 256);
    payload[at] = ((payload[at] ?? 0) & ~mask) | ((rest - 256 * above) & mask);
    rest = above;
  }
}

const unscaled = ({ scale = 1, bias = 0 }: Field, value: number): number => (value - bias) / scale;

/** What all whole numbers share: they take a word, or with `bit` and `bits` a field of it. */
function wordOf(wordBits: number): Omit<TypeCodec, 'read' | 'write'> {
  return {
    kind: 'integer',
    attributes: OF_INTEGERS,
    bytes: () => wordBits / 8,
    ownBits: ({ bit = 0, bits = wordBits }) => ({ lowest: bit, width: bits }),
    parse: parseInteger,
  };
}

function integerType(wordBits: number, signed: boolean): TypeCodec {
  return {
    ...wordOf(wordBits),
    read(field, payload) {
      const width = field.bits ?? wordBits;
      const raw = readBits(field, payload, wordBits);
      if (typeof raw === 'number') return scaled(field, signed && raw >= 2 ** (width - 1) ? raw - 2 ** width : raw);
      const whole = signed ? BigInt.asIntN(width, raw) : raw;
      return isScaled(field) ? scaled(field, Number(whole)) : whole;
    },
    write(field, value, bytes, text) {
      const count = 2n ** BigInt(field.bits ?? wordBits);
      const low = signed ? -count / 2n : 0n;
      writeBits(field, rawInteger(field, value, text, low, low + count - 1n), bytes);
    },
    put: (field, value, payload) => putBits(field, Math.round(unscaled(field, value)), payload, wordBits),
    rawRange: ({ bits = wordBits }) => (signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1) - 1] : [0, 2 ** bits - 1]),
  };
}

/** Two's complement. */
export const signedType = (bits: number): TypeCodec => integerType(bits, true);
export const unsignedType = (bits: number): TypeCodec => integerType(bits, false);

/** Binary-coded decimal: four bits for each digit, so 0x7700 is 7700. In a field, the first digit may have fewer bits. */
export function bcdType(wordBits: number): TypeCodec {
  const highest = ({ bits = wordBits }: Field): number => Number((2 ** bits - 1).toString(16).replaceAll('f', '9'));
  return {
    ...wordOf(wordBits),
    read(field, payload) {
      const digits = readBits(field, payload, wordBits).toString(16);
      return /^\d+$/.test(digits) ? scaled(field, Number(digits)) : undefined;
    },
    write(field, value, bytes, text) {
      writeBits(field, BigInt(`0x${rawInteger(field, value, text, 0n, BigInt(highest(field)))}`), bytes);
    },
    put: (field, value, payload) =>
      putBits(field, Number.parseInt(String(Math.round(unscaled(field, value))), 16), payload, wordBits),
    rawRange: (field) => [0, highest(field)],
  };
}

const FLOAT = new DataView(new ArrayBuffer(8));

/** IEEE 754. */
export function floatType(bits: 32 | 64): TypeCodec {
  return {
    kind: 'float',
    attributes: OF_NUMBERS,
    bytes: () => bits / 8,
    read(field, payload) {
      const view = viewOf(payload);
      return scaled(field, bits === 32 ? shortFloat32(view.getFloat32(field.offset)) : view.getFloat64(field.offset));
    },
    parse: parseNumber,
    write(field, value, bytes, text) {
      const raw = unscaled(field, Number(value));
      if (Number.isFinite(Number(value)) && !Number.isFinite(bits === 32 ? Math.fround(raw) : raw))
        throw badValue(field, text, 'is out of range', 'use a smaller value, or Infinity');
      if (bits === 32) viewOf(bytes).setFloat32(0, raw);
      else viewOf(bytes).setFloat64(0, raw);
    },
    put(field, value, payload) {
      if (bits === 32) FLOAT.setFloat32(0, unscaled(field, value));
      else FLOAT.setFloat64(0, unscaled(field, value));
      for (let i = 0; i < bits / 8; i++) payload[field.offset + i] = FLOAT.getUint8(i);
    },
  };
}
