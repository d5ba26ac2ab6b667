import { formatIp } from '../frame/addresses.js';
import { PROTOCOL_VERSION } from './packet.js';

const SLOTS_AT = 20;
const SLOTS = 16;
const MARK_AT = SLOTS_AT + 2 * SLOTS;
const MARK = 'afdx software IOM';
const BOARD_MODEL = 0x664;

/** What an ECHO reply holds. For a foreign IOM the layout is probable, not certain. */
export interface EchoInfo {
  model?: string;
  ip?: string;
  serial?: number;
  slots: string[];
  /** The version of our bodies, when the reply carries our mark. */
  protocol?: number;
  raw: string;
}

/** Five words that mean nothing for us, a model for each slot, then our mark and protocol version. */
export function buildEcho(devices: Iterable<number>): Buffer {
  const body = Buffer.alloc(MARK_AT + MARK.length + 1);
  for (const dev of devices) if (dev < SLOTS) body.writeUInt16BE(BOARD_MODEL, SLOTS_AT + 2 * dev);
  body.write(MARK, MARK_AT);
  body[body.length - 1] = PROTOCOL_VERSION;
  return body;
}

export function readEcho(body: Buffer): EchoInfo {
  const hex = (value: number): string => `0x${value.toString(16)}`;
  const slots = Math.max(0, Math.min(SLOTS, (body.length - SLOTS_AT) >> 1));
  return {
    ...(body.length >= 12 && {
      model: hex(body.readUInt32BE(0)),
      ip: formatIp(body.readInt32BE(4)),
      serial: body.readUInt32BE(8),
    }),
    slots: Array.from({ length: slots }, (_, slot) => hex(body.readUInt16BE(SLOTS_AT + 2 * slot))),
    protocol:
      body.toString('latin1', MARK_AT, MARK_AT + MARK.length) === MARK ? body[MARK_AT + MARK.length] : undefined,
    raw: body.toString('hex'),
  };
}
