// An IRIG 106 chapter 10 file is packets end to end. Each has this header, and then many frames of one channel.
// All numbers are little-endian.

export const HEADER = 24;
const SECONDARY_HEADER = 12;
const SYNC = 0xeb25;
const LONGEST_PACKET = 524_288;
const LONGEST_SETUP = 128 << 20;

export const DataType = { setup: 0x01, time: 0x11, networkTime: 0x12, frames: 0x68, messages: 0x69 } as const;
export const PacketFlag = { overflow: 0x10, secondaryTimes: 0x40, secondaryHeader: 0x80 } as const;

export interface Header {
  channel: number;
  /** Of the whole packet. */
  length: number;
  /** The channel's sequence number, modulo 256. */
  count: number;
  flags: number;
  type: number;
  counter: number;
  /** Where the data starts and ends, as offsets in the packet. */
  bodyAt: number;
  bodyEnd: number;
}

/** The relative time counter: 48 bits, free-running, in units of 100 ns. */
export const readCounter = (view: DataView, at: number): number =>
  view.getUint32(at, true) + view.getUint16(at + 4, true) * 2 ** 32;

const checksumSize = (flags: number): number => (1 << (flags & 3)) >> 1;

/** Undefined unless the sync pattern, checksum and lengths at `at` are valid. */
export function readHeader(view: DataView, at: number): Header | undefined {
  if (view.getUint16(at, true) !== SYNC) return undefined;
  let sum = 0;
  for (let i = 0; i < HEADER - 2; i += 2) sum += view.getUint16(at + i, true);
  const [length, flags, type] = [view.getUint32(at + 4, true), view.getUint8(at + 14), view.getUint8(at + 15)];
  const bodyAt = HEADER + (flags & PacketFlag.secondaryHeader ? SECONDARY_HEADER : 0);
  const bodyEnd = bodyAt + view.getUint32(at + 8, true);
  const fits =
    bodyEnd + checksumSize(flags) <= length && length <= (type === DataType.setup ? LONGEST_SETUP : LONGEST_PACKET);
  if ((sum & 0xffff) !== view.getUint16(at + HEADER - 2, true) || !fits) return undefined;
  return {
    channel: view.getUint16(at + 2, true),
    length,
    count: view.getUint8(at + 13),
    flags,
    type,
    counter: readCounter(view, at + 16),
    bodyAt,
    bodyEnd,
  };
}

/** Checks the optional data checksum that ends a packet: the sum of its data and filler, in words of 8, 16 or 32 bits. */
export function hasGoodData(view: DataView, at: number, { flags, length, bodyAt }: Header): boolean {
  const size = checksumSize(flags);
  const end = at + length - size;
  let sum = 0;
  if (size === 4) {
    for (let i = at + bodyAt; i + 4 <= end; i += 4) sum = (sum + view.getInt32(i, true)) | 0;
    return sum === view.getInt32(end, true);
  }
  if (size === 0) return true;
  const word = (i: number): number => (size === 2 ? view.getUint16(i, true) : view.getUint8(i));
  for (let i = at + bodyAt; i + size <= end; i += size) sum = (sum + word(i)) & 0xffff;
  return sum % 256 ** size === word(end);
}

/** Channels' names, from the KEY:value; text of the setup record (TMATS). */
export function channelNames(text: string): Map<number, string> {
  const values = new Map<string, string>();
  for (const entry of text.split(';')) {
    const colonAt = entry.indexOf(':');
    const value = entry.slice(colonAt + 1).trim();
    values.set(entry.slice(0, colonAt).trim(), value.slice(0, 200));
  }
  const names = new Map<number, string>();
  for (const [key, channel] of values) {
    const name = /^R-\d+\\TK1-\d+$/.test(key) && values.get(key.replace('TK1', 'DSI'));
    if (name) names.set(Number(channel), name);
  }
  return names;
}
