import { checksum, withFcs } from '../../support/frames.js';
import { present } from '../../support/present.js';
import { fragmentSize } from './network.js';
import type { Copy, Message } from './types.js';

function datagramOf({ port, size }: Message, number: number) {
  const bytes = Buffer.alloc(8 + size, 0x5a);
  for (const [i, value] of [2000, port.udpPort, 8 + size, 0].entries()) bytes.writeUInt16BE(value, 2 * i);
  if (!port.constant && size > 1) bytes.writeUInt16BE(number & 0xffff, 8);
  return bytes;
}

/** A copy's bytes on the wire. */
export function encode({ link, frame, macBus, sn, damage }: Copy, withChecksum: boolean) {
  const { message, offset, part, sender } = frame;
  const number = present(message.number, "the message's number");
  const more = part < message.parts - 1;
  const payload = (message.datagram ??= datagramOf(message, number)).subarray(
    offset,
    more ? offset + fragmentSize(link) : undefined,
  );
  const bytes = Buffer.allocUnsafe(Math.max(60, 35 + payload.length)).fill(0);
  const ipId = message.parts > 1 || link.countsIpIds ? (number % 0xffff) + 1 : 0;
  const halves = [
    ...[0x0300, 0, link.id],
    ...[0x0200, sender >> 8, ((sender & 255) << 8) | (macBus === 'A' ? 0x20 : 0x40), 0x0800],
    ...[0x4500, 20 + payload.length, ipId, (more ? 0x2000 : 0) | (offset / 8), 0x0111, 0],
    ...[0x0a00 | (sender >> 8), ((sender & 255) << 8) | 1, 0xe0e0, link.id],
  ];
  halves.forEach((half, i) => bytes.writeUInt16BE(half, 2 * i));
  bytes.writeUInt16BE(checksum(bytes.subarray(14, 34)) ^ (damage === 'checksum' ? 0x10 : 0), 24);
  payload.copy(bytes, 34);
  if (damage === 'payload') bytes.writeUInt8(bytes.readUInt8(33 + payload.length) ^ 1, 33 + payload.length);
  bytes[bytes.length - 1] = sn;
  return withChecksum ? withFcs(bytes, damage === 'fcs' ? 1 : 0) : bytes;
}
