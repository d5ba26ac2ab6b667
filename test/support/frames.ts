import { crc32 } from 'node:zlib';
import { itemAt } from './present.js';

// Frames and capture files, built without the product's encoders so that the two cannot share a mistake.

export type BusName = 'A' | 'B';
export const BUSES: readonly BusName[] = ['A', 'B'];

interface UdpFields {
  srcPort?: number;
  dstPort?: number;
  data?: Buffer;
  udpChecksum?: number;
  udpLength?: number;
}

export interface FrameFields extends UdpFields {
  vl?: number;
  bus?: BusName;
  /** Null leaves out the SN and the padding. */
  sn?: number | null;
  src?: string;
  dst?: string;
  /** All that follows the IP header, in place of a UDP datagram. */
  payload?: Buffer;
  id?: number;
  offset?: number;
  more?: boolean;
  ttl?: number;
  protocol?: number;
  etherType?: number;
  /** The bits to flip in the IP checksum. */
  spoilIp?: number;
  ipLength?: number;
  /** These two are in hex. */
  prefix?: string;
  srcMac?: string;
  pad?: boolean;
}

export interface Packet {
  /** Counted from EPOCH_S. */
  us: number;
  bytes: Buffer;
}

export interface PcapngPacket extends Packet {
  iface?: number;
  /** It is written as a simple packet block, which has no time. */
  simple?: boolean;
  flags?: number;
  /** How many were dropped just before it. */
  dropped?: number;
}

/** What an interface's statistics block says. */
export interface Stated {
  startUs?: number;
  endUs?: number;
  drops?: number;
}

interface PcapngInterface {
  name?: string;
  /** The code of if_tsresol. */
  resolution?: number;
  /** The length of the FCS. */
  fcs?: number;
  stated?: Stated;
}

interface PcapngOptions {
  big?: boolean;
  interfaces?: PcapngInterface[];
  application?: string;
}

export const hex = (text: string) => Buffer.from(text.replace(/\s/g, ''), 'hex');
const be = (size: number, value: number) => Buffer.from(value.toString(16).padStart(2 * size, '0'), 'hex');
const ip = (text: string) => Buffer.from(text.split('.').map(Number));

export function checksum(bytes: Uint8Array) {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes[at] ?? 0) * 256 + (bytes[at + 1] ?? 0);
  return 0xffff - (sum % 0xffff || 0xffff);
}

export function udp({
  srcPort = 2000,
  dstPort = 3000,
  data = hex('01'),
  udpChecksum = 0,
  udpLength = 8 + data.length,
}: UdpFields = {}) {
  return Buffer.concat([be(2, srcPort), be(2, dstPort), be(2, udpLength), be(2, udpChecksum), data]);
}

export function echo({ type = 8, data = hex('aa'), spoil = 0 } = {}) {
  const bytes = Buffer.concat([Buffer.of(type, 0, 0, 0, 0, 7, 0, 9), data]);
  bytes.writeUInt16BE(checksum(bytes) ^ spoil, 2);
  return bytes;
}

/** A legal frame without an FCS, unless a field says otherwise. */
export function frame(fields: FrameFields = {}) {
  const {
    vl = 100,
    bus = 'A',
    sn = 1,
    src = '10.1.1.1',
    dst = `224.224.${vl >> 8}.${vl & 255}`,
    payload = udp(fields),
  } = fields;
  const {
    id = 0,
    offset = 0,
    more = false,
    ttl = 1,
    protocol = 17,
    etherType = 0x0800,
    spoilIp = 0,
    ipLength = 20 + payload.length,
  } = fields;
  const { prefix = '03000000', srcMac = `0200000101${bus === 'A' ? 20 : 40}`, pad = true } = fields;
  const header = Buffer.concat([
    hex('4500'),
    be(2, ipLength),
    be(2, id),
    be(2, (more ? 0x2000 : 0) | (offset / 8)),
    Buffer.of(ttl, protocol, 0, 0),
    ip(src),
    ip(dst),
  ]);
  header.writeUInt16BE(checksum(header) ^ spoilIp, 10);
  const body = Buffer.concat([hex(prefix), be(2, vl), hex(srcMac), be(2, etherType), header, payload]);
  return sn === null
    ? body
    : Buffer.concat([body, Buffer.alloc(pad ? Math.max(0, 59 - body.length) : 0), Buffer.of(sn)]);
}

export const nextSn = (sn: number) => (sn % 255) + 1;

/** The fields of each fragment of one UDP message. */
export function fragments(data: Buffer, size: number, fields: FrameFields = {}): FrameFields[] {
  const whole = udp({ ...fields, data });
  return Array.from({ length: Math.ceil(whole.length / size) }, (_, i) => ({
    id: 7,
    ...fields,
    payload: whole.subarray(i * size, (i + 1) * size),
    offset: i * size,
    more: (i + 1) * size < whole.length,
  }));
}

export function withFcs(bytes: Uint8Array, spoil = 0) {
  const fcs = Buffer.alloc(4);
  fcs.writeUInt32LE((crc32(bytes) ^ spoil) >>> 0);
  return Buffer.concat([bytes, fcs]);
}

export const EPOCH_S = 1_700_000_000;

function words(big: boolean, ...values: number[]) {
  const bytes = Buffer.alloc(4 * values.length);
  values.forEach((value, i) => (big ? bytes.writeUInt32BE(value, 4 * i) : bytes.writeUInt32LE(value, 4 * i)));
  return bytes;
}
const halves = (big: boolean, first: number, second: number) =>
  words(big, big ? first * 0x10000 + second : second * 0x10000 + first);

export function pcap(
  packets: readonly Packet[],
  { big = false, nano = false, modified = false, linkType = 1, snap = 65535 } = {},
) {
  const magic = modified ? 0xa1b2cd34 : nano ? 0xa1b23c4d : 0xa1b2c3d4;
  const records = packets.flatMap(({ us, bytes }) => [
    words(
      big,
      EPOCH_S + Math.floor(us / 1e6),
      Math.round((us % 1e6) * (nano ? 1000 : 1)),
      Math.min(snap, bytes.length),
      bytes.length,
    ),
    Buffer.alloc(modified ? 8 : 0),
    bytes.subarray(0, snap),
  ]);
  return Buffer.concat([words(big, magic), halves(big, 2, 4), words(big, 0, 0, snap, linkType), ...records]);
}

/** One section. */
export function pcapng(
  packets: readonly PcapngPacket[],
  { big = false, interfaces = [{}], application }: PcapngOptions = {},
) {
  const padded = (bytes: Buffer) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  const block = (type: number, ...parts: Buffer[]) => {
    const body = Buffer.concat(parts);
    return Buffer.concat([words(big, type, body.length + 12), body, words(big, body.length + 12)]);
  };
  const option = (code: number, value?: string | Buffer) =>
    value === undefined
      ? Buffer.alloc(0)
      : Buffer.concat([halves(big, code, Buffer.from(value).length), padded(Buffer.from(value))]);
  const byte = (value?: number) => (value === undefined ? undefined : Buffer.of(value));
  const long = (value?: number) =>
    value === undefined ? undefined : big ? words(big, 0, value) : words(big, value, 0);
  const time = (us: number, resolution = 6) => {
    const ns = BigInt(EPOCH_S) * 1_000_000_000n + BigInt(Math.round(us * 1000));
    const ticks = (ns * (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f)) / 1_000_000_000n;
    return words(big, Number(ticks >> 32n), Number(ticks & 0xffffffffn));
  };
  const statistics = (stated: Stated, resolution: number | undefined, index: number) =>
    block(
      5,
      words(big, index),
      time(stated.endUs ?? packets.at(-1)?.us ?? 0, resolution),
      option(2, stated.startUs === undefined ? undefined : time(stated.startUs, resolution)),
      option(3, stated.endUs === undefined ? undefined : time(stated.endUs, resolution)),
      option(5, long(stated.drops)),
    );
  return Buffer.concat([
    block(
      0x0a0d0d0a,
      words(big, 0x1a2b3c4d),
      halves(big, 1, 0),
      words(big, 0xffffffff, 0xffffffff),
      option(4, application),
    ),
    ...interfaces.map(({ name, resolution, fcs }) =>
      block(1, halves(big, 1, 0), words(big, 0), option(2, name), option(9, byte(resolution)), option(13, byte(fcs))),
    ),
    ...packets.map(({ us, bytes, iface = 0, simple, flags, dropped }) => {
      if (simple) return block(3, words(big, bytes.length), padded(bytes));
      return block(
        6,
        words(big, iface),
        time(us, itemAt(interfaces, iface).resolution),
        words(big, bytes.length, bytes.length),
        padded(bytes),
        option(2, flags ? words(big, flags) : undefined),
        option(4, long(dropped)),
      );
    }),
    ...interfaces.flatMap(({ stated, resolution }, index) => (stated ? statistics(stated, resolution, index) : [])),
  ]);
}

/** Both copies of each frame, `gapUs` apart, with B 10 µs behind A and SNs counting from 1. */
export function both(list: (FrameFields & { us?: number })[], gapUs = 1000) {
  return list.flatMap((fields, i) =>
    BUSES.map((bus) => ({
      us: (fields.us ?? i * gapUs) + (bus === 'A' ? 0 : 10),
      bus,
      bytes: frame({ sn: (i % 255) + 1, ...fields, bus }),
    })),
  );
}

/** The packets of a little-endian nanosecond pcap, as tcpdump writes it, with `us` counted from the first second. */
export function* readPcap(file: Buffer) {
  for (let at = 24; at + 16 <= file.length; at += 16 + file.readUInt32LE(at + 8)) {
    const us = (file.readUInt32LE(at) - file.readUInt32LE(24)) * 1e6 + file.readUInt32LE(at + 4) / 1000;
    yield {
      us,
      length: file.readUInt32LE(at + 12),
      bytes: file.subarray(at + 16, at + 16 + file.readUInt32LE(at + 8)),
    };
  }
}

/** How many of one VL's frames a switch would drop: the token bucket of ARINC 664, in bytes. */
export function policerDrops(timesUs: readonly number[], bagUs: number, jitterUs: number, smax = 84) {
  const ceiling = smax * (1 + jitterUs / bagUs);
  let [account, lastUs, drops] = [ceiling, timesUs[0] ?? 0, 0];
  for (const us of timesUs) {
    account = Math.min(ceiling, account + ((us - lastUs) * smax) / bagUs);
    lastUs = us;
    if (account < smax - 1e-9) drops++;
    else account -= smax;
  }
  return drops;
}
