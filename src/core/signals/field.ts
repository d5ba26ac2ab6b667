import { AfdxError } from '../support/errors.js';
import { quote } from '../support/words.js';

/** Unscaled integers of over 48 bits are bigints, and opaque bytes are hex. */
export type SignalValue = number | bigint | boolean | string;

/** Where a signal lies in its payload, and how it is scaled. Its value is raw × scale + bias. */
export interface Field {
  name: string;
  type: string;
  /** Bytes from the start of the payload. */
  offset: number;
  /** The lowest bit that it takes of the big-endian word at `offset`, 0 being the least significant. A bool's word has 32 bits. */
  bit?: number;
  /** For an integer that is a field of its word: how many bits it takes. */
  bits?: number;
  /** For opaque and char, the bytes; for string, the bytes of the area after the 16-bit length. */
  size?: number;
  scale?: number;
  bias?: number;
}

/** The attributes that only some types have. */
export const TYPE_ATTRIBUTES = ['bit', 'bits', 'size', 'scale', 'bias', 'min', 'max', 'values'] as const;

/** All that the rest of the program needs to know about one signal type. */
export interface TypeCodec {
  /** Numbers have an order and can be scaled. Text is shown in quotes, and hex is not. */
  kind: 'integer' | 'float' | 'boolean' | 'text' | 'hex';
  /** The attributes that a signal of this type must or may have. Any other is refused. */
  attributes: Partial<Record<(typeof TYPE_ATTRIBUTES)[number], 'required' | 'optional'>>;
  /** How many bytes it spans from its offset. */
  bytes(field: Field): number;
  /** For a type that shares those bytes with others: its lowest bit and its width, in them as one big-endian word. */
  ownBits?(field: Field): { lowest: number; width: number };
  /** The value in a payload that is long enough, or undefined if the bytes there are no value of the type. */
  read(field: Field, payload: Uint8Array): SignalValue | undefined;
  /** A value as a user typed it, with no check of its range. It throws `badValue` for text that is none. */
  parse(field: Field, text: string): SignalValue;
  /** Writes what `parse` gave into the signal's own `bytes`, which are zeroed. It throws `badValue` if that does not fit. */
  write(field: Field, value: SignalValue, bytes: Uint8Array, text: string): void;
  /** For a type that a generator can move: writes a value that is known to fit straight into a payload, with no garbage. */
  put?: (field: Field, value: number, payload: Uint8Array) => void;
  /** For whole numbers: the lowest and highest raw value. */
  rawRange?(field: Field): [number, number];
}

export function badValue(field: Field, text: string, cause: string, hint: string): AfdxError {
  return new AfdxError('bad-value', `signal ${field.name} (${field.type}): ${quote(text)} ${cause}`, hint);
}

/** A value as records give it. JSON has no number for a wide integer, NaN or an infinity, so those are strings. */
export const asInJson = (value: SignalValue): number | boolean | string =>
  typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
