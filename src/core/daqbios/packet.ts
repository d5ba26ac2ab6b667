import { AfdxError } from '../support/errors.js';

// The DAQBIOS header, as UEI's IOMs speak it, and the constants of our own bodies. Everything is big-endian.

export const DEFAULT_PORT = 6334;
const PROLOG = 0xbabafaca;
export const HEADER = 16;

export const Command = { echo: 0x104, vmap: 0x14c, ioctl: 0x198, event: 0x1b4 } as const;
export const REPLY = 0x1000;

/** The high half of a reply's command word. All but `notImplemented` are ours. */
export const Status = {
  ok: 0,
  notImplemented: 0x9006,
  /** The body is an error, as JSON. */
  refused: 0xaf01,
  /** The request has come and is being served. */
  pending: 0xaf02,
  /** The body is part of the reply; ask for more. */
  partial: 0xaf03,
} as const;

export const PROTOCOL_VERSION = 1;
/** Our sub-commands are this plus an operation code. */
export const SUB_COMMAND_BASE = 0xafd00000 + (PROTOCOL_VERSION << 8);
/** An IOCTL body starts with UEI's envelope (u8 device, u8 subsystem, u32 sub-command), then our u32 session. */
export const ENVELOPE = 10;

/** Operations of the transport itself. Those of the board are in operations.ts. */
export const Transport = { open: 0x01, close: 0x02, keepAlive: 0x03, part: 0x04, more: 0x05 } as const;

/** The most body in one packet; longer ones go in parts. */
export const PART_SIZE = 32_768;
export const MAX_BODY = 48 * 1024 * 1024;
/** A session that holds messages or maps is ended after this much silence. */
export const LEASE_MS = 2000;
/** No request waits longer than this at the IOM. */
export const MAX_WAIT_MS = 1000;

/** Event numbers are 32 bits, and go round. 0 is left out, since an acknowledgement of 0 opens the stream. */
export const nextEventNumber = (number: number): number => (number % 0xffffffff) + 1;

export function sessionLost(): AfdxError {
  return new AfdxError(
    'iom-lost',
    'the IOM no longer knows this command: it was restarted, or the command was held up for too long',
    'run the command again',
  );
}

export const iomStopped = (): AfdxError =>
  new AfdxError('iom-lost', 'the IOM has been stopped', 'start it again with "afdx iom start"');

export interface Header {
  /** Echoed in the reply, and otherwise unused. */
  counter: number;
  code: number;
  status: number;
  requestId: number;
}

export function readHeader(packet: Buffer): Header | undefined {
  if (packet.length < HEADER || packet.readUInt32BE(0) !== PROLOG) return undefined;
  return {
    counter: packet.readUInt16BE(6),
    status: packet.readUInt16BE(8),
    code: packet.readUInt16BE(10),
    requestId: packet.readUInt32BE(12),
  };
}

export function buildPacket(header: Partial<Header> & Pick<Header, 'code'>, ...parts: Uint8Array[]): Buffer {
  const { counter = 0, code, status = Status.ok, requestId = 0 } = header;
  const packet = Buffer.allocUnsafe(parts.reduce((size, part) => size + part.length, HEADER));
  packet.writeUInt32BE(PROLOG, 0);
  packet.writeUInt32BE(counter, 4);
  packet.writeUInt16BE(status, 8);
  packet.writeUInt16BE(code, 10);
  packet.writeUInt32BE(requestId, 12);
  let at = HEADER;
  for (const part of parts) {
    packet.set(part, at);
    at += part.length;
  }
  return packet;
}

export function buildEnvelope(dev: number, operation: number, session: number): Buffer {
  const envelope = Buffer.allocUnsafe(ENVELOPE);
  envelope.writeUInt16BE(dev << 8, 0);
  envelope.writeUInt32BE(SUB_COMMAND_BASE + operation, 2);
  envelope.writeUInt32BE(session, 6);
  return envelope;
}

export function u32s(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(values.length * 4);
  for (const [i, value] of values.entries()) bytes.writeUInt32BE(value, i * 4);
  return bytes;
}

/** What a packet in a capture is, such as "ECHO reply"; undefined if it is not DAQBIOS. */
export function describePacket(packet: Buffer): string | undefined {
  const header = readHeader(packet);
  if (!header) return undefined;
  const code = header.code & ~REPLY;
  const name =
    Object.entries(Command)
      .find(([, known]) => known === code)?.[0]
      .toUpperCase() ?? `0x${code.toString(16)}`;
  const status =
    header.status === Status.notImplemented ? ' (not implemented)' : ` (status 0x${header.status.toString(16)})`;
  return `${name} ${header.code & REPLY ? 'reply' : 'request'}${header.status === Status.ok ? '' : status}`;
}
