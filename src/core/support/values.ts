import { AfdxError } from './errors.js';
import { quote } from './words.js';

/**
 * The first value of a field that will hold fractions. V8 lays a field that starts at 0 out for small integers, and
 * throws away the compiled code that uses it when the first fraction comes. Negative zero is a float from the start.
 */
export const FLOAT_ZERO = -0;

/** A whole number in decimal or 0x hex, or undefined. */
export function toInteger(text: string): number | undefined {
  const trimmed = text.trim();
  if (!/^[+-]?(\d+|0x[\da-f]+)$/i.test(trimmed)) return undefined;
  const magnitude = Number(trimmed.replace(/^[+-]/, ''));
  return trimmed.startsWith('-') ? 0 - magnitude : magnitude;
}

/** A finite number in decimal, exponent or 0x form, or undefined. */
export function toNumber(text: string): number | undefined {
  const trimmed = text.trim();
  const value = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(trimmed) ? Number(trimmed) : toInteger(trimmed);
  return value !== undefined && Number.isFinite(value) ? value + 0 : undefined;
}

export function toBoolean(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (['yes', 'true', '1'].includes(word)) return true;
  return ['no', 'false', '0'].includes(word) ? false : undefined;
}

const UNIT_MS: Record<string, number> = { us: 0.001, µs: 0.001, ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

export function parseDurationMs(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+) ?(us|µs|ms|s|m|h)$/.exec(text.trim()) ?? [];
  const ms = Number(amount) * (UNIT_MS[unit] ?? NaN);
  if (Number.isFinite(ms)) return ms;
  throw new AfdxError(
    'bad-value',
    `${quote(text)} is not a duration`,
    'give a number and a unit: 250us, 32ms, 2s or 5m',
  );
}

/** Bytes from hex in either case. Groups may be set apart by spaces or colons, and may start with 0x. */
export function parseHex(text: string): Uint8Array {
  const groups = text.split(/[\s:]+/).filter((group) => group !== '');
  const digits = groups.map((group) => {
    const bare = group.replace(/^0x(?=.)/i, '');
    const stray = /[^\da-f]/iu.exec(bare)?.[0];
    if (stray === undefined && bare.length % 2 === 0) return bare;
    const cause =
      stray === undefined ? 'has an odd number of digits' : `holds ${quote(stray)}, which is not a hex digit`;
    throw new AfdxError('bad-hex', `hex ${quote(group)} ${cause}`, 'write two digits a byte, as in "01 ff" or 0x01ff');
  });
  return new Uint8Array(Buffer.from(digits.join(''), 'hex'));
}

/** The same memory as a Buffer. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('hex');
}

/** Copies without making a subarray, which costs more than a short copy does. */
export function copyInto(to: Uint8Array, at: number, from: Uint8Array, start: number, length: number): void {
  if (length > 64) to.set(from.subarray(start, start + length), at);
  else for (let i = 0; i < length; i++) to[at + i] = from[start + i] ?? 0;
}

/** A copy that shares no memory with its source (Buffer.slice would). */
export function copyOf(from: Uint8Array, start = 0, length = from.length - start): Uint8Array {
  const copy = new Uint8Array(length);
  copyInto(copy, 0, from, start, length);
  return copy;
}

export function round(value: number, digits = 3): number {
  return Number(value.toFixed(digits));
}

/** The keys of one of our tables. The published declarations then list the keys, and not the table behind them. */
export function keysOf<Key extends string>(table: Record<Key, unknown>): Key[] {
  return Object.keys(table) as Key[];
}

/** Map.groupBy, which Node 20 lacks. Groups and their items keep the order in which they came. */
export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, [T, ...T[]]> {
  const groups = new Map<Key, [T, ...T[]]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
