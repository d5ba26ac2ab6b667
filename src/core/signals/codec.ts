import { AfdxError } from '../support/errors.js';
import { keysOf } from '../support/values.js';
import type { Steps } from '../support/waiting.js';
import { orList } from '../support/words.js';
import { badValue, type SignalValue } from './field.js';
import { labelOf, withoutLabel } from './labels.js';
import { endOfName, findSignal } from './names.js';
import { bitSpan, codecOf, type Signal, signalEnd, type SignalStatus, STATUS_BYTES } from './signal.js';

export interface Reading {
  /** Undefined when the payload is too short for the signal, or a string's length is impossible. */
  value?: SignalValue;
  /** Undefined for a readable signal that has no status byte. */
  status?: SignalStatus;
}

/** Whether a reading's sender says that its value can be used. */
export const isUsable = ({ status = 'normal' }: Reading): boolean =>
  status === 'normal' || status === 'functional-test';

/** A signal's name, and its value or status as a user would type it. */
export interface NamedValue {
  name: string;
  value: string;
  /** It was typed as NAME=VALUE and cut at the first =, which may have been part of the name. */
  typed?: true;
}

/** Changes to a payload: the bits set in `mask` take their value from `data`. */
export interface Patch {
  data: Uint8Array;
  mask: Uint8Array;
  /** The signals whose status it gives by name. */
  statusOf?: string[];
}

const STATUS_NAMES = keysOf(STATUS_BYTES);
export const statusOfByte = (byte: number | undefined): SignalStatus =>
  STATUS_NAMES.find((name) => STATUS_BYTES[name] === byte) ?? 'invalid';

export function readSignal(signal: Signal, payload: Uint8Array): Reading {
  const value = signalEnd(signal) <= payload.length ? codecOf(signal).read(signal, payload) : undefined;
  if (value === undefined) return { status: 'invalid' };
  if (signal.status === undefined) return { value };
  return { value, status: statusOfByte(payload[signal.status]) };
}

function encodeValue(signal: Signal, text: string): Uint8Array {
  const codec = codecOf(signal);
  const bytes = new Uint8Array(codec.bytes(signal));
  codec.write(signal, codec.parse(signal, text), bytes, text);
  return bytes;
}

/** What a receiver reads when `text` is sent: for a scaled signal, the nearest step. Undefined if it cannot be sent. */
export function valueAsSent(signal: Signal, text: string): SignalValue | undefined {
  try {
    return codecOf(signal).read({ ...signal, offset: 0 }, encodeValue(signal, text));
  } catch (error) {
    if (error instanceof AfdxError) return undefined;
    throw error;
  }
}

/** Whether a value lies outside the signal's min and max. A value with a name never does. */
export function isOutOfRange(signal: Signal, value: SignalValue): boolean {
  const { min = -Infinity, max = Infinity } = signal;
  if (signal.min === undefined && signal.max === undefined) return false;
  if ((Number(value) >= min && Number(value) <= max) || labelOf(signal, value) !== undefined) return false;
  // A limit that lies between two steps is sent as the nearer one, which may be just outside it.
  return value !== valueAsSent(signal, String(Number(value) < min ? min : max));
}

/** The signal's own bytes for a value or a label. It refuses one outside the signal's range. */
export function encodeChecked(signal: Signal, given: string): Uint8Array {
  const text = withoutLabel(signal, given);
  if (isOutOfRange(signal, codecOf(signal).parse(signal, text))) {
    const { min, max } = signal;
    const oneEnd = max === undefined ? `of at least ${min ?? ''}` : `of at most ${max}`;
    const range = min === undefined || max === undefined ? oneEnd : `from ${min} to ${max}`;
    throw badValue(signal, text, 'is out of range', `use a value ${range}, or send the payload as hex`);
  }
  return encodeValue(signal, text);
}

/** A value as people read it, with its unit and its label. */
export function showValue(signal: Signal, value: SignalValue): string {
  const label = labelOf(signal, value);
  const shown = codecOf(signal).kind === 'text' ? JSON.stringify(value) : String(value);
  return `${shown}${signal.unit ? ` ${signal.unit}` : ''}${label === undefined ? '' : ` [${label}]`}`;
}

/** The signal that a setting names, and the text of its value. */
export function resolveSetting(
  port: { name: string; signals: readonly Signal[] },
  { name, value, typed }: NamedValue,
): { signal: Signal; text: string } {
  if (!typed) return { signal: findSignal(port.signals, name, port.name), text: value };
  const whole = `${name}=${value}`;
  const end = endOfName(port.signals, whole, /=/);
  return { signal: findSignal(port.signals, whole.slice(0, end).trim(), port.name), text: whole.slice(end + 1) };
}

/** A status as a user typed it, for a signal that has one. */
export function parseStatus(signal: Signal, text: string): SignalStatus {
  if (signal.status === undefined)
    throw new AfdxError('bad-value', `signal ${signal.name} has no status byte`, 'give the signal a status attribute');
  const short: Record<string, string> = { nd: 'no-data', no: 'normal', ft: 'functional-test', ncd: 'no-computed-data' };
  const word = text.trim().toLowerCase().replace(/[_ ]/g, '-');
  const names = [...STATUS_NAMES, 'invalid' as const];
  const name = names.find((candidate) => candidate === word || candidate === short[word]);
  if (name) return name;
  throw badValue(signal, text, 'is not a functional status', `use ${orList(names)}`);
}

/** A patch that sets the named values, marks them normal, and then sets the named statuses. */
export function buildPatch(
  port: { name: string; signals: readonly Signal[] },
  values: readonly NamedValue[],
  statuses: readonly NamedValue[],
): Patch {
  const length = port.signals.reduce((end, signal) => Math.max(end, signalEnd(signal)), 0);
  const patch = { data: new Uint8Array(length), mask: new Uint8Array(length) };
  const put = (at: number, byte: number, mask = 0xff): void => {
    patch.data[at] = ((patch.data[at] ?? 0) & ~mask) | (byte & mask);
    patch.mask[at] = (patch.mask[at] ?? 0) | mask;
  };
  for (const setting of values) {
    const { signal, text } = resolveSetting(port, setting);
    const bytes = encodeChecked(signal, text);
    const { from, to } = bitSpan(signal);
    for (let at = from >> 3; 8 * at < to; at++) {
      // The first and the last byte may be shared with other signals, whose bits must stay as they are.
      const mask = (0xff >> Math.max(0, from - 8 * at)) & (0xff << Math.max(0, 8 * at + 8 - to));
      put(at, bytes[at - signal.offset] ?? 0, mask);
    }
    if (signal.status !== undefined) put(signal.status, STATUS_BYTES.normal);
  }
  const given = new Map<number | undefined, { name: string; status: SignalStatus }>();
  const statusOf: string[] = [];
  for (const setting of statuses) {
    const { signal, text } = resolveSetting(port, setting);
    const status = parseStatus(signal, text);
    const other = given.get(signal.status);
    if (other && other.name !== signal.name && other.status !== status)
      throw new AfdxError(
        'bad-value',
        `signals ${other.name} and ${signal.name} share one status byte, which cannot say both ${other.status} and ${status}`,
        'give them the same status, or name only one of them',
      );
    given.set(signal.status, { name: signal.name, status });
    statusOf.push(signal.name);
    put(signal.status ?? 0, status === 'invalid' ? 0xff : STATUS_BYTES[status]);
  }
  return statusOf.length > 0 ? { ...patch, statusOf } : patch;
}

/** A port's value before anything has been sent: its signals' initial values, marked normal, and zeros. */
export function initialPayload(signals: readonly Signal[]): Uint8Array {
  const values = signals.flatMap(({ name, initial }) => (initial === undefined ? [] : { name, value: initial }));
  return buildPatch({ name: '', signals }, values, []).data;
}

const SIGNALS_A_STEP = 256;

/** Builds a payload from that of each few signals, for a port that may have tens of thousands. Signals never overlap. */
export function* payloadInSteps(
  signals: readonly Signal[],
  payloadOf: (some: readonly Signal[]) => Uint8Array,
): Steps<Uint8Array> {
  let payload: Uint8Array = new Uint8Array(0);
  for (let at = 0; at < signals.length; at += SIGNALS_A_STEP) {
    const data = payloadOf(signals.slice(at, at + SIGNALS_A_STEP));
    payload = applyPatch(payload, { data, mask: data });
    yield;
  }
  return payload;
}

/** Whether a write with this mask sets the signal's value. A whole payload has no mask, and sets every one. */
export function isWritten(signal: Signal, mask: Uint8Array | undefined): boolean {
  const { from } = bitSpan(signal);
  return !mask || ((mask[from >> 3] ?? 0) & (0x80 >> (from & 7))) !== 0;
}

export function applyPatch(last: Uint8Array, { data, mask }: Patch): Uint8Array {
  const patched = new Uint8Array(Math.max(last.length, data.length));
  patched.set(last);
  for (const [i, bits] of mask.entries()) patched[i] = ((patched[i] ?? 0) & ~bits) | ((data[i] ?? 0) & bits);
  return patched;
}
