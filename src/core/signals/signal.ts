import type { Field, TypeCodec } from './field.js';
import { type SignalType, TYPE_CODECS } from './types.js';

/** A named field of a port's payload. */
export interface Signal extends Field {
  type: SignalType;
  unit?: string;
  /** The offset of the functional status byte, in which the sender says whether the value can be used. */
  status?: number;
  /** The range of its value, after scaling. */
  min?: number;
  max?: number;
  /** Names for some of its values, by their raw codes in decimal. */
  values?: Record<string, string>;
  /** Its value before anything has set it, as a user would type it. */
  initial?: string;
  /** How a simulation moves it, such as `ramp(0,100,10s)`. */
  generator?: string;
}

/** Functional status bytes. Any other byte is invalid. */
export const STATUS_BYTES = {
  'no-data': 0x00,
  normal: 0x03,
  'functional-test': 0x0c,
  'no-computed-data': 0x30,
} as const;
export type SignalStatus = keyof typeof STATUS_BYTES | 'invalid';

export const codecOf = ({ type }: Signal): TypeCodec => TYPE_CODECS[type];

export function isNumeric(signal: Signal): boolean {
  const { kind } = codecOf(signal);
  return kind === 'integer' || kind === 'float';
}

export const signalBytes = (signal: Signal): number => codecOf(signal).bytes(signal);

/** The bits that a signal takes, counted from the most significant bit of the payload's first byte. `to` is not one of them. */
export function bitSpan(signal: Signal): { from: number; to: number } {
  const size = 8 * signalBytes(signal);
  const { lowest, width } = codecOf(signal).ownBits?.(signal) ?? { lowest: 0, width: size };
  const to = 8 * signal.offset + size - lowest;
  return { from: to - width, to };
}

/** How long a payload must be to hold the signal and its status. */
export function signalEnd(signal: Signal): number {
  return Math.max(signal.offset + signalBytes(signal), (signal.status ?? -1) + 1);
}
