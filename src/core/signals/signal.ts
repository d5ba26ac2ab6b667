const WIDTHS = [8, 16, 24, 32, 40, 48, 56, 64] as const;

export const SIGNAL_TYPES = [
  ...WIDTHS.map((bits) => `int${bits}` as const),
  ...WIDTHS.map((bits) => `uint${bits}` as const),
  'float32',
  'float64',
  'bool',
  'string',
  'opaque',
] as const;
export type SignalType = (typeof SIGNAL_TYPES)[number];

/** A named field of a port's payload. Its value is raw × scale + bias. */
export interface Signal {
  name: string;
  type: SignalType;
  offset: number;
  /** For bool: the bit of the big-endian 32-bit word at `offset`, 0 being the least significant. */
  bit?: number;
  /** For opaque, the bytes; for string, the bytes of the area after the 16-bit length. */
  size?: number;
  scale?: number;
  bias?: number;
  unit?: string;
  /** The offset of the functional status byte. */
  status?: number;
}

/** Functional status bytes. Any other byte is invalid. */
export const STATUS_BYTES = {
  'no-data': 0x00,
  normal: 0x03,
  'functional-test': 0x0c,
  'no-computed-data': 0x30,
} as const;
export type SignalStatus = keyof typeof STATUS_BYTES | 'invalid';

export function isNumeric(signal: Signal): boolean {
  return /\d$/.test(signal.type);
}

export function signalBytes(signal: Signal): number {
  if (signal.type === 'bool') return 4;
  if (signal.type === 'string') return 2 + (signal.size ?? 0);
  return signal.type === 'opaque' ? (signal.size ?? 0) : Number(signal.type.replace(/\D/g, '')) / 8;
}

/** Where a bool lies: its byte, and the mask within it. */
export function boolPlace(signal: Signal): { at: number; mask: number } {
  const bit = signal.bit ?? 0;
  return { at: signal.offset + 3 - (bit >> 3), mask: 1 << (bit & 7) };
}

/** How long a payload must be to hold the signal and its status. */
export function signalEnd(signal: Signal): number {
  return Math.max(signal.offset + signalBytes(signal), (signal.status ?? -1) + 1);
}
