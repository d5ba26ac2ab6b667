// The packets of RFC 1350, and the options of RFC 2347.

export const Opcode = { read: 1, write: 2, data: 3, ack: 4, error: 5, optionAck: 6 };
export const DEFAULT_BLOCK_SIZE = 512;
/** The opcode, and the block's number or the error's. */
export const HEADER_BYTES = 4;

export const opcodeOf = (packet: Buffer): number => (packet.length < HEADER_BYTES ? 0 : packet.readUInt16BE());
export const blockOf = (packet: Buffer): number => packet.readUInt16BE(2);

/** A read or write request has a file's name and a mode. */
export const isRequest = (packet: Buffer): boolean =>
  [Opcode.read, Opcode.write].includes(opcodeOf(packet)) &&
  /^[^\0]+\0(octet|netascii|mail)\0/i.test(packet.toString('latin1', 2));

/** Whether a packet is of a kind that follows a request. */
export const isOfTransfer = (packet: Buffer): boolean =>
  opcodeOf(packet) >= Opcode.data && opcodeOf(packet) <= Opcode.optionAck;

/** Whether a server could answer a request with this packet. */
export function canAnswer(packet: Buffer, request: Buffer): boolean {
  const opcode = opcodeOf(packet);
  if (opcode === Opcode.error || opcode === Opcode.optionAck) return true;
  const [first, block] = opcodeOf(request) === Opcode.read ? [Opcode.data, 1] : [Opcode.ack, 0];
  return opcode === first && blockOf(packet) === block;
}

export const agreedBlockSize = (optionAck: Buffer): number =>
  Number(/(?:^|\0)blksize\0(\d+)/i.exec(optionAck.toString('latin1', 2))?.[1] ?? DEFAULT_BLOCK_SIZE);

export const errorPacket = (text: string): Buffer => Buffer.from(`\0\x05\0\0${text}\0`, 'latin1');
