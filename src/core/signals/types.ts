import { isUtf8 } from 'node:buffer';
import { readI32, readU16 } from '../frame/datagram.js';
import { asBuffer, keysOf, parseHex, toBoolean, toHex, viewOf } from '../support/values.js';
import { badValue, type Field, type TypeCodec } from './field.js';
import { bcdType, floatType, signedType, unsignedType } from './numbers.js';

/** One bit of a 32-bit word. */
const BOOL: TypeCodec = {
  kind: 'boolean',
  attributes: { bit: 'required', values: 'optional' },
  bytes: () => 4,
  ownBits: ({ bit = 0 }) => ({ lowest: bit, width: 1 }),
  read: ({ offset, bit = 0 }, payload) => ((readI32(payload, offset) >>> bit) & 1) === 1,
  parse(field, text) {
    const flag = toBoolean(text);
    if (flag === undefined) throw badValue(field, text, 'is not true or false', 'use true, false, 1 or 0');
    return flag;
  },
  write: ({ bit = 0 }, value, bytes) => viewOf(bytes).setUint32(0, value ? 2 ** bit : 0),
  put({ offset, bit = 0 }, value, payload) {
    const at = offset + 3 - (bit >> 3);
    payload[at] = ((payload[at] ?? 0) & ~(1 << (bit & 7))) | (Math.round(value) << (bit & 7));
  },
  rawRange: () => [0, 1],
};

function readText(bytes: Uint8Array): string {
  const text = asBuffer(bytes);
  return text.toString(isUtf8(text) ? 'utf8' : 'latin1');
}

/** Puts text into its area, and returns its length in bytes. */
function writeText(field: Field, text: string, area: Uint8Array): number {
  const content = Buffer.from(text);
  if (content.length > area.length)
    throw badValue(field, text, `has ${content.length} bytes`, `the signal holds ${area.length}`);
  area.set(content);
  return content.length;
}

/** A 16-bit length, and then an area of `size` bytes that holds that much text. */
const STRING: TypeCodec = {
  kind: 'text',
  attributes: { size: 'required' },
  bytes: ({ size = 0 }) => 2 + size,
  read({ offset, size = 0 }, payload) {
    const length = readU16(payload, offset);
    return length > size ? undefined : readText(payload.subarray(offset + 2, offset + 2 + length));
  },
  parse: (_, text) => text,
  write: (field, value, bytes) => viewOf(bytes).setUint16(0, writeText(field, String(value), bytes.subarray(2))),
};

/** Text in `size` bytes, with no length before it. It ends at the first zero byte. */
const CHAR: TypeCodec = {
  kind: 'text',
  attributes: { size: 'required' },
  bytes: ({ size = 0 }) => size,
  read({ offset, size = 0 }, payload) {
    const area = payload.subarray(offset, offset + size);
    return readText(area.includes(0) ? area.subarray(0, area.indexOf(0)) : area);
  },
  parse: (_, text) => text,
  write: (field, value, bytes) => void writeText(field, String(value), bytes),
};

/** Exactly `size` bytes, shown as hex. */
const OPAQUE: TypeCodec = {
  kind: 'hex',
  attributes: { size: 'required' },
  bytes: ({ size = 0 }) => size,
  read: ({ offset, size = 0 }, payload) => toHex(payload.subarray(offset, offset + size)),
  parse: (_, text) => toHex(parseHex(text)),
  write(field, value, bytes, text) {
    const content = parseHex(String(value));
    if (content.length !== bytes.length)
      throw badValue(field, text, `has ${content.length} bytes`, `the signal holds ${bytes.length}`);
    bytes.set(content);
  },
};

/** Every signal type, by the name that configurations give it. Validation, the XSD, docs/tables.md and all commands follow this. */
export const TYPE_CODECS = {
  int8: signedType(8),
  int16: signedType(16),
  int24: signedType(24),
  int32: signedType(32),
  int40: signedType(40),
  int48: signedType(48),
  int56: signedType(56),
  int64: signedType(64),
  uint8: unsignedType(8),
  uint16: unsignedType(16),
  uint24: unsignedType(24),
  uint32: unsignedType(32),
  uint40: unsignedType(40),
  uint48: unsignedType(48),
  uint56: unsignedType(56),
  uint64: unsignedType(64),
  float32: floatType(32),
  float64: floatType(64),
  bool: BOOL,
  string: STRING,
  opaque: OPAQUE,
  bcd8: bcdType(8),
  bcd16: bcdType(16),
  bcd24: bcdType(24),
  bcd32: bcdType(32),
  char: CHAR,
} satisfies Record<string, TypeCodec>;

export const SIGNAL_TYPES = keysOf(TYPE_CODECS);
export type SignalType = (typeof SIGNAL_TYPES)[number];
