import * as v from 'valibot';
import { type Batch, FRAME_HEADER, MESSAGE_OVERHEAD, type SendRequest } from '../board/board.js';
import { Message } from '../end-system/message.js';
import { UNKNOWN } from '../frame/datagram.js';
import { LiveFrame } from '../link/live-frame.js';
import { AfdxError, isErrorCode, messageOf } from '../support/errors.js';
import { copyInto, viewOf } from '../support/values.js';
import { concatInTurns, mapInTurns } from '../support/waiting.js';

/** `decode` throws on bytes that do not fit; the caller turns that into a refusal. */
export interface Codec<T> {
  encode(value: T): Uint8Array;
  decode(bytes: Buffer): T;
  /** The same bytes as `encode` gives, for a value so large that the IOM must do other work between its parts. */
  encodeInTurns?(value: T): Promise<Uint8Array>;
}

export function json<S extends v.GenericSchema>(schema: S): Codec<v.InferOutput<S>> {
  return {
    encode: (value) => Buffer.from(JSON.stringify(value)),
    decode: (bytes) => v.parse(schema, JSON.parse(bytes.toString())),
  };
}

export function decodeRequest<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (error instanceof AfdxError) throw error;
    throw new AfdxError(
      'bad-request',
      `the IOM could not read the request: ${messageOf(error)}`,
      'check that the client speaks this version of the protocol',
    );
  }
}

export function requireBytes(bytes: Uint8Array, end: number): void {
  if (end > bytes.length) throw new RangeError(`${end} bytes are needed, and there are ${bytes.length}`);
}

/** For an operation whose request was empty in version 1.0, and may now be JSON. */
export function emptyOr<T>(codec: Codec<T>): Codec<T | undefined> {
  return {
    encode: (value) => (value === undefined ? new Uint8Array(0) : codec.encode(value)),
    decode: (bytes) => (bytes.length === 0 ? undefined : codec.decode(bytes)),
  };
}

/** A JSON array that may be long: a list of ports may have 100,000 signals. */
export function jsonList<S extends v.GenericSchema>(itemSchema: S): Codec<v.InferOutput<S>[]> {
  return { ...json(v.array(itemSchema)), encodeInTurns };
}

export async function encodeInTurns(items: readonly unknown[]): Promise<Uint8Array> {
  let count = 0;
  const parts = await mapInTurns(items, (item) => Buffer.from((count++ === 0 ? '' : ',') + JSON.stringify(item)));
  return concatInTurns([Buffer.from('['), ...parts, Buffer.from(']')]);
}

export const nothing: Codec<void> = { encode: () => new Uint8Array(0), decode: () => undefined };

const errorBody = json(v.object({ code: v.string(), message: v.string(), hint: v.string() }));
export const refusal: Codec<AfdxError> = {
  encode: ({ code, message, hint }) =>
    errorBody.encode({ code, message: message.slice(0, 2000), hint: hint.slice(0, 2000) }),
  decode(bytes) {
    const { code, message, hint } = errorBody.decode(bytes);
    return new AfdxError(isErrorCode(code) ? code : 'bad-request', message, hint);
  },
};

export const double: Codec<number> = {
  encode(value) {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeDoubleBE(value);
    return bytes;
  },
  decode: (bytes) => bytes.readDoubleBE(0),
};

const SEND_HEADER = 14;
const Send = { to: 1, mask: 2, echo: 4, statusOf: 8 };
const names = json(v.array(v.string()));

export const sendRequest: Codec<SendRequest> = {
  encode({ handle, data, mask, statusOf, to, echo, waitMs }) {
    const trailer = statusOf && names.encode(statusOf);
    const end = SEND_HEADER + data.length + (mask?.length ?? 0);
    const bytes = Buffer.allocUnsafe(end + (trailer ? trailer.length + 4 : 0));
    bytes.writeUInt16BE(handle, 0);
    bytes.writeUInt16BE(Math.min(0xffff, Math.ceil(waitMs)), 2);
    bytes.writeUInt16BE(
      (to ? Send.to : 0) | (mask ? Send.mask : 0) | (echo ? Send.echo : 0) | (trailer ? Send.statusOf : 0),
      4,
    );
    bytes.writeInt32BE(to?.ip ?? 0, 6);
    bytes.writeUInt16BE(echo?.id ?? 0, 10);
    bytes.writeUInt16BE(to?.port ?? echo?.sequence ?? 0, 12);
    bytes.set(data, SEND_HEADER);
    if (mask) bytes.set(mask, SEND_HEADER + data.length);
    if (trailer) {
      bytes.set(trailer, end);
      bytes.writeUInt32BE(end, end + trailer.length);
    }
    return bytes;
  },
  decode(body) {
    const flags = body.readUInt16BE(4);
    const bytes = flags & Send.statusOf ? body.subarray(0, body.readUInt32BE(body.length - 4)) : body;
    const last = bytes.readUInt16BE(12);
    const end = flags & Send.mask ? SEND_HEADER + ((bytes.length - SEND_HEADER) >> 1) : bytes.length;
    return {
      handle: bytes.readUInt16BE(0),
      waitMs: bytes.readUInt16BE(2),
      data: bytes.subarray(SEND_HEADER, end),
      mask: flags & Send.mask ? bytes.subarray(end, 2 * end - SEND_HEADER) : undefined,
      statusOf: flags & Send.statusOf ? names.decode(body.subarray(bytes.length, -4)) : undefined,
      to: flags & Send.to ? { ip: bytes.readInt32BE(6), port: last } : undefined,
      echo: flags & Send.echo ? { id: bytes.readUInt16BE(10), sequence: last } : undefined,
    };
  },
};

/** Which fields of a message header hold something. */
const Has = { bus: 1, sn: 2, addresses: 4, ports: 8, echo: 16, age: 32, fresh: 64, lost: 128 };

export function messageHeaderSize(message: Message): number {
  return MESSAGE_OVERHEAD + (message.ageMs === undefined ? 0 : 8) + (message.lost > 0 ? 4 : 0);
}

/** Writes all of a message but its data, and returns where that ends. */
export function writeMessageHeader(view: DataView, at: number, message: Message): number {
  const { bus, sn, protocol, srcPort, echoType, ageMs, lost } = message;
  let has =
    (bus === UNKNOWN ? 0 : Has.bus) | (sn === UNKNOWN ? 0 : Has.sn) | (protocol === UNKNOWN ? 0 : Has.addresses);
  has |= (srcPort === UNKNOWN ? 0 : Has.ports) | (echoType === UNKNOWN ? 0 : Has.echo);
  has |= (ageMs === undefined ? 0 : Has.age) | (message.fresh ? Has.fresh : 0) | (lost > 0 ? Has.lost : 0);
  view.setUint16(at, message.handle);
  view.setUint16(at + 2, message.size);
  view.setUint16(at + 4, has);
  view.setUint8(at + 6, bus);
  view.setUint8(at + 7, sn);
  view.setFloat64(at + 8, message.timeUs);
  view.setInt32(at + 16, message.src);
  view.setInt32(at + 20, message.dst);
  view.setUint16(at + 24, srcPort);
  view.setUint16(at + 26, message.dstPort);
  view.setInt32(at + 28, (message.flaws & 0xffffff) | ((echoType & 0xff) << 24));
  const end = at + messageHeaderSize(message);
  if (ageMs !== undefined) view.setFloat64(at + MESSAGE_OVERHEAD, ageMs);
  if (lost > 0) view.setUint32(end - 4, Math.min(lost, 0xffffffff));
  return end;
}

/** The reverse of writeMessageHeader. The VL is left for the reader, who knows it from the handle. */
export function readMessageHeader(view: DataView, at: number): Message {
  const message = new Message();
  const has = view.getUint16(at + 4);
  const timeUs = view.getFloat64(at + 8);
  message.handle = view.getUint16(at);
  message.size = message.dataSize = view.getUint16(at + 2);
  if (has & Has.bus) message.bus = view.getUint8(at + 6) & 1;
  if (has & Has.sn) message.sn = view.getUint8(at + 7);
  if (timeUs >= 0 && timeUs < 2 ** 53) message.timeUs = timeUs;
  if (has & Has.addresses) message.protocol = has & Has.echo ? 1 : 17;
  message.src = view.getInt32(at + 16);
  message.dst = view.getInt32(at + 20);
  if (has & Has.ports) {
    message.srcPort = view.getUint16(at + 24);
    message.dstPort = view.getUint16(at + 26);
  }
  if (has & Has.echo) message.echoType = view.getUint8(at + 28);
  message.flaws = view.getInt32(at + 28) & 0xffffff;
  if (has & Has.age) {
    message.ageMs = view.getFloat64(at + MESSAGE_OVERHEAD);
    message.fresh = (has & Has.fresh) !== 0;
  }
  if (has & Has.lost) message.lost = Math.max(1, view.getUint32(at + messageHeaderSize(message)));
  return message;
}

/** A u32 count of losses, then records to the end of the body. */
function batchOf<T>(
  size: (item: T) => number,
  write: (bytes: Uint8Array, view: DataView, at: number, item: T) => void,
  read: (bytes: Buffer, view: DataView, at: number) => T,
): Codec<Batch<T>> {
  return {
    encode({ items, lost }) {
      const bytes = Buffer.allocUnsafe(items.reduce((sum, item) => sum + size(item), 4));
      const view = viewOf(bytes);
      view.setUint32(0, Math.min(lost, 0xffffffff));
      let at = 4;
      for (const item of items) {
        write(bytes, view, at, item);
        at += size(item);
      }
      return bytes;
    },
    decode(bytes) {
      const view = viewOf(bytes);
      const batch: Batch<T> = { items: [], lost: view.getUint32(0) };
      for (let at = 4; at < bytes.length;) {
        const item = read(bytes, view, at);
        requireBytes(bytes, (at += size(item)));
        batch.items.push(item);
      }
      return batch;
    },
  };
}

export const messageBatch = batchOf<Message>(
  (message) => messageHeaderSize(message) + message.size,
  (bytes, view, at, message) =>
    copyInto(bytes, writeMessageHeader(view, at, message), message.bytes, message.dataStart, message.size),
  (bytes, view, at) => {
    const message = readMessageHeader(view, at);
    message.bytes = bytes;
    message.dataStart = at + messageHeaderSize(message);
    return message;
  },
);

export const frameBatch = batchOf<LiveFrame>(
  (frame) => FRAME_HEADER + frame.captured,
  (bytes, view, at, frame) => {
    view.setFloat64(at, frame.timeUs);
    view.setUint32(at + 8, frame.length);
    view.setUint16(at + 12, frame.captured);
    view.setUint8(at + 14, frame.bus);
    view.setUint8(at + 15, Number(frame.damaged));
    copyInto(bytes, at + FRAME_HEADER, frame.bytes, frame.start, frame.captured);
  },
  (bytes, view, at) => {
    const frame = new LiveFrame();
    frame.timeUs = view.getFloat64(at);
    if (!(frame.timeUs >= 0 && frame.timeUs < 2 ** 53)) throw new RangeError('a frame has no usable time');
    frame.captured = view.getUint16(at + 12);
    frame.length = Math.max(frame.captured, view.getInt32(at + 8));
    frame.bus = view.getUint8(at + 14) === 0 ? 0 : 1;
    frame.damaged = view.getUint8(at + 15) !== 0;
    frame.bytes = bytes;
    frame.start = at + FRAME_HEADER;
    return frame;
  },
);
