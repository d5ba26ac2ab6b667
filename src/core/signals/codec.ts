import { isUtf8 } from 'node:buffer';
import { AfdxError } from '../support/errors.js';
import { asBuffer, parseHex, toBoolean, toHex, toNumber, viewOf } from '../support/values.js';
import { orList, quote, someOf, suggest } from '../support/words.js';
import { boolPlace, signalBytes, signalEnd, STATUS_BYTES, type Signal, type SignalStatus } from './signal.js';

/** Unscaled integers of over 48 bits are bigints, and opaque bytes are hex. */
export type SignalValue = number | bigint | boolean | string;

export interface Reading {
  /** Undefined when the payload is too short for the signal, or a string's length is impossible. */
  value?: SignalValue;
  /** Undefined for a readable signal that has no status byte. */
  status?: SignalStatus;
}

/** Changes to a payload: the bits set in `mask` take their value from `data`. */
export interface Patch {
  data: Uint8Array;
  mask: Uint8Array;
}

const STATUS_NAMES = Object.keys(STATUS_BYTES) as (keyof typeof STATUS_BYTES)[];
const NON_FINITE = new Map([
  ['nan', NaN],
  ['infinity', Infinity],
  ['inf', Infinity],
  ['-infinity', -Infinity],
  ['-inf', -Infinity],
]);

const isScaled = (signal: Signal): boolean => (signal.scale ?? 1) !== 1 || (signal.bias ?? 0) !== 0;

/**
 * raw × scale + bias, without the binary noise of 3 × 0.1. The noise is in the 16th digit of the larger term, so when
 * the two nearly cancel, as 403 × 0.1 and -40 do, fewer digits of the result are true.
 */
function scaled(signal: Signal, raw: number): number {
  if (!isScaled(signal)) return raw;
  const { scale = 1, bias = 0 } = signal;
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

function readValue(signal: Signal, payload: Uint8Array): SignalValue | undefined {
  const { type, offset } = signal;
  const bytes = payload.subarray(offset, offset + signalBytes(signal));
  if (type === 'opaque') return toHex(bytes);
  if (type === 'float32') return scaled(signal, shortFloat32(viewOf(bytes).getFloat32(0)));
  if (type === 'float64') return scaled(signal, viewOf(bytes).getFloat64(0));
  if (type === 'bool') return ((payload[boolPlace(signal).at] ?? 0) & boolPlace(signal).mask) !== 0;
  if (type === 'string') {
    const end = 2 + viewOf(bytes).getUint16(0);
    const text = asBuffer(bytes.subarray(2, end));
    return end > bytes.length ? undefined : text.toString(isUtf8(text) ? 'utf8' : 'latin1');
  }
  const unsigned = bytes.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  const raw = type.startsWith('u') ? unsigned : BigInt.asIntN(bytes.length * 8, unsigned);
  return bytes.length > 6 && !isScaled(signal) ? raw : scaled(signal, Number(raw));
}

export function readSignal(signal: Signal, payload: Uint8Array): Reading {
  const value = signalEnd(signal) <= payload.length ? readValue(signal, payload) : undefined;
  if (value === undefined) return { status: 'invalid' };
  if (signal.status === undefined) return { value };
  const byte = payload[signal.status];
  return { value, status: STATUS_NAMES.find((name) => STATUS_BYTES[name] === byte) ?? 'invalid' };
}

export function findSignal(signals: readonly Signal[], name: string, port: string): Signal {
  const signal = signals.find((candidate) => candidate.name === name);
  if (signal) return signal;
  const names = signals.map((candidate) => candidate.name);
  const hint = names.length > 0 ? `its signals are ${someOf(names)}` : 'add <signal> elements to the port';
  throw new AfdxError('bad-value', `port ${port} has no signal ${quote(name)}`, suggest(name, names, hint));
}

function badValue(signal: Signal, text: string, cause: string, hint: string): AfdxError {
  return new AfdxError('bad-value', `signal ${signal.name} (${signal.type}): ${quote(text)} ${cause}`, hint);
}

/** A value as typed, in the signal's own terms, without a range check. */
export function parseSignalValue(signal: Signal, text: string): SignalValue {
  if (signal.type === 'string') return text;
  if (signal.type === 'opaque') return toHex(parseHex(text));
  if (signal.type === 'bool') {
    const flag = toBoolean(text);
    if (flag === undefined) throw badValue(signal, text, 'is not true or false', 'use true, false, 1 or 0');
    return flag;
  }
  const word = text.trim().toLowerCase();
  const [, minus, digits] = /^(?:(-)|\+)?(\d+|0x[\da-f]+)$/.exec(word) ?? [];
  if (digits !== undefined && signal.type.includes('int') && !isScaled(signal))
    return BigInt(digits) * (minus ? -1n : 1n);
  const value = NON_FINITE.get(word) ?? toNumber(word);
  if (value === undefined) throw badValue(signal, text, 'is not a number', 'write it as 35000, -1.5, 2e3 or 0x1f');
  return value;
}

function encodeInteger(signal: Signal, text: string, value: number | bigint, bytes: Uint8Array): void {
  const bits = BigInt(bytes.length * 8);
  const [low, high] = signal.type.startsWith('u')
    ? [0n, 2n ** bits - 1n]
    : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
  let raw = value;
  if (typeof value === 'number') {
    const steps = isScaled(signal) ? Math.round((value - (signal.bias ?? 0)) / (signal.scale ?? 1)) : value;
    if (!Number.isSafeInteger(steps) && Math.abs(steps) <= Number(high)) {
      throw badValue(signal, text, 'is not an exact whole number', 'write all of its digits, with no fraction');
    }
    raw = Number.isFinite(steps) ? BigInt(Math.trunc(steps)) : high + 1n;
  }
  if (raw < low || raw > high) {
    const ends = isScaled(signal)
      ? [low, high].map((end) => scaled(signal, Number(end))).sort((a, b) => a - b)
      : [low, high];
    throw badValue(signal, text, 'is out of range', `use a value from ${ends.join(' to ')}`);
  }
  for (let i = 0; i < bytes.length; i++) bytes[bytes.length - 1 - i] = Number((BigInt(raw) >> BigInt(8 * i)) & 0xffn);
}

function encodeValue(signal: Signal, text: string): Uint8Array {
  const value = parseSignalValue(signal, text);
  const bytes = new Uint8Array(signalBytes(signal));
  if (typeof value === 'boolean') viewOf(bytes).setUint32(0, value ? 2 ** (signal.bit ?? 0) : 0);
  else if (typeof value === 'string') {
    const content = Buffer.from(value, signal.type === 'string' ? 'utf8' : 'hex');
    const size = signal.size ?? 0;
    if (signal.type === 'string' ? content.length > size : content.length !== size) {
      throw badValue(signal, text, `has ${content.length} bytes`, `the signal holds ${size}`);
    }
    if (signal.type === 'string') viewOf(bytes).setUint16(0, content.length);
    bytes.set(content, bytes.length - size);
  } else if (signal.type.startsWith('float')) {
    const raw = (Number(value) - (signal.bias ?? 0)) / (signal.scale ?? 1);
    if (Number.isFinite(Number(value)) && !Number.isFinite(bytes.length === 4 ? Math.fround(raw) : raw)) {
      throw badValue(signal, text, 'is out of range', 'use a smaller value, or Infinity');
    }
    if (bytes.length === 4) viewOf(bytes).setFloat32(0, raw);
    else viewOf(bytes).setFloat64(0, raw);
  } else encodeInteger(signal, text, value, bytes);
  return bytes;
}

/** What a receiver reads when `text` is sent: for a scaled signal, the nearest step. Undefined if it cannot be sent. */
export function valueAsSent(signal: Signal, text: string): SignalValue | undefined {
  try {
    return readValue({ ...signal, offset: 0 }, encodeValue(signal, text));
  } catch (error) {
    if (error instanceof AfdxError) return undefined;
    throw error;
  }
}

function statusByte(signal: Signal, text: string): number {
  const short: Record<string, string> = { nd: 'no-data', no: 'normal', ft: 'functional-test', ncd: 'no-computed-data' };
  const word = text.trim().toLowerCase().replace(/[_ ]/g, '-');
  const name = STATUS_NAMES.find((candidate) => candidate === word || candidate === short[word]);
  if (name) return STATUS_BYTES[name];
  if (word === 'invalid') return 0xff;
  throw badValue(signal, text, 'is not a functional status', `use ${orList([...STATUS_NAMES, 'invalid'])}`);
}

/** A patch that sets the named values, marks them normal, and then sets the named statuses. */
export function buildPatch(
  port: { name: string; signals: readonly Signal[] },
  values: readonly { name: string; value: string }[],
  statuses: readonly { name: string; value: string }[],
): Patch {
  const length = port.signals.reduce((end, signal) => Math.max(end, signalEnd(signal)), 0);
  const patch = { data: new Uint8Array(length), mask: new Uint8Array(length) };
  const put = (at: number, byte: number, mask = 0xff): void => {
    patch.data[at] = ((patch.data[at] ?? 0) & ~mask) | (byte & mask);
    patch.mask[at] = (patch.mask[at] ?? 0) | mask;
  };
  for (const { name, value: text } of values) {
    const signal = findSignal(port.signals, name, port.name);
    const bytes = encodeValue(signal, text);
    const { at, mask } = boolPlace(signal);
    if (signal.type === 'bool') put(at, bytes[at - signal.offset] ?? 0, mask);
    else for (const [i, byte] of bytes.entries()) put(signal.offset + i, byte);
    if (signal.status !== undefined) put(signal.status, STATUS_BYTES.normal);
  }
  for (const { name, value: text } of statuses) {
    const signal = findSignal(port.signals, name, port.name);
    if (signal.status === undefined) {
      throw new AfdxError('bad-value', `signal ${name} has no status byte`, 'give the signal a status attribute');
    }
    put(signal.status, statusByte(signal, text));
  }
  return patch;
}

export function applyPatch(last: Uint8Array, { data, mask }: Patch): Uint8Array {
  const patched = new Uint8Array(Math.max(last.length, data.length));
  patched.set(last);
  for (const [i, bits] of mask.entries()) patched[i] = ((patched[i] ?? 0) & ~bits) | ((data[i] ?? 0) & bits);
  return patched;
}
