import { asBuffer, toHex } from '../support/values.js';

export interface Ede {
  sn: number;
  /** In ticks of unknown length. */
  timestamp: number;
  crcX: string;
  crcY: string;
  /** The payload without its 12 EDE bytes. */
  data: string;
}

/** Boeing's EDE fields, in their inferred layout. The CRC polynomials are not public, so nothing is checked. */
export function readEde(payload: Uint8Array): Ede | undefined {
  if (payload.length < 12) return undefined;
  const bytes = asBuffer(payload);
  return {
    sn: bytes.readUInt16BE(0),
    timestamp: bytes.readUIntBE(2, 6),
    crcX: toHex(bytes.subarray(-4, -2)),
    crcY: toHex(bytes.subarray(-2)),
    data: toHex(bytes.subarray(8, -4)),
  };
}
