// Files as recorders, taps and mirror ports write them, built from the formats' descriptions and not by the product.
import { type BusName, EPOCH_S, frame, hex, type Packet, pcap, withFcs } from './frames.js';
import { itemAt } from './present.js';

interface TappedPacket extends Packet {
  bus: BusName;
  /** The recorder marks it so, where the link type can say it. */
  damaged?: boolean;
  /** For Chapter 10: the bits of the frame's ID word that lie above its length. */
  idBits?: number;
}

interface Chapter10Header {
  channel: number;
  type: number;
  us?: number;
  count?: number;
}

type Field = readonly [size: number, value: number];

function le(...fields: Field[]) {
  return Buffer.concat(
    fields.map(([size, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, size);
    }),
  );
}
const even = (bytes: Buffer) => Buffer.concat([bytes, Buffer.alloc(bytes.length & 1)]);

/** The recorder's 10 MHz counter is about to wrap when the recording starts. */
const counterAt = (us: number) => (2 ** 48 - 50_000 + Math.round(us * 10)) % 2 ** 48;

export function chapter10Packet({ channel, type, us = 0, count = 0 }: Chapter10Header, body: Buffer) {
  const filled = Buffer.concat([body, Buffer.alloc(-body.length & 3)]);
  const head = le(
    [2, 0xeb25],
    [2, channel],
    [4, 24 + filled.length],
    [4, body.length],
    [1, 6],
    [1, count & 255],
    [1, 0],
    [1, type],
    [6, counterAt(us)],
  );
  let sum = 0;
  for (let at = 0; at < 22; at += 2) sum += head.readUInt16LE(at);
  return Buffer.concat([head, le([2, sum & 0xffff]), filled]);
}

/** EPOCH_S is 22:13:20 on day 318 of 2023. */
export const chapter10Start = (dated = true) => [
  chapter10Packet({ channel: 0, type: 0x01 }, Buffer.from('\0\0\0\0R-1\\TK1-1:5;R-1\\DSI-1:Left;')),
  chapter10Packet(
    { channel: 1, type: 0x11 },
    le(
      [4, dated ? 0x200 : 0],
      [2, 0x2000],
      [2, 0x2213],
      ...(dated
        ? ([
            [2, 0x1114],
            [2, 0x2023],
          ] as const)
        : ([[2, 0x318]] as const)),
    ),
  ),
];

/** One packet of Ethernet format 0. Bus A is channel 5, and bus B channel 6. */
export function chapter10Frames(packets: TappedPacket[], count: number) {
  const items = packets.map(({ us, bytes, idBits = 0 }) =>
    Buffer.concat([le([8, counterAt(us)], [4, idBits + bytes.length + 4]), even(withFcs(bytes))]),
  );
  const { us, bus } = itemAt(packets, 0);
  return chapter10Packet(
    { channel: bus === 'A' ? 5 : 6, type: 0x68, us, count },
    Buffer.concat([le([4, items.length]), ...items]),
  );
}

export function chapter10(packets: TappedPacket[], { dated = true, each = 4 } = {}) {
  const parts = chapter10Start(dated);
  for (let at = 0; at < packets.length; at += 2 * each)
    for (const bus of 'AB') {
      const own = packets.slice(at, at + 2 * each).filter((packet) => packet.bus === bus);
      if (own.length > 0) parts.push(chapter10Frames(own, at / (2 * each)));
    }
  return Buffer.concat(parts);
}

/** Ethernet format 1, on channel 7: messages of VL 100, from 10.1.1.1:2000 to 224.224.0.100:3000. */
export function chapter10Messages(messages: { us: number; sn: number; data: Buffer }[]) {
  const items = messages.map(({ us, sn, data }) =>
    Buffer.concat([
      le(
        [8, counterAt(us)],
        [2, 0],
        [2, data.length + 1],
        [4, 100],
        [4, 0x0a010101],
        [4, 0xe0e00064],
        [2, 3000],
        [2, 2000],
      ),
      even(Buffer.concat([data, Buffer.of(sn)])),
    ]),
  );
  return chapter10Packet({ channel: 7, type: 0x69 }, Buffer.concat([le([2, items.length], [2, 28]), ...items]));
}

const PREAMBLE = hex('55555555555555d5');

function erf({ us, bytes, bus, damaged }: TappedPacket) {
  const head = le(
    [4, Math.round(((us % 1e6) / 1e6) * 2 ** 32)],
    [4, EPOCH_S + Math.floor(us / 1e6)],
    [1, 2],
    [1, 4 + Number(bus === 'B') + (damaged ? 0x10 : 0)],
    [8, 0],
  );
  head.writeUInt16BE(18 + bytes.length + 4, 10);
  head.writeUInt16BE(bytes.length + 4, 14);
  return Buffer.concat([head, withFcs(bytes)]);
}

const netAnalyzer = ({ bytes, bus, damaged }: TappedPacket, transparent = false) =>
  le([
    4,
    (damaged ? 1 : 0) +
      (transparent ? 0x200 : 0) +
      (1 << 10) +
      (Number(bus === 'B') << 14) +
      ((bytes.length + (transparent ? 12 : 4)) << 16),
  ]);

/** Type II, in GRE with a sequence number. */
const erspan = ({ bytes }: TappedPacket, i: number) =>
  frame({
    prefix: '00112233',
    srcMac: '001122334455',
    src: '192.0.2.1',
    dst: '192.0.2.2',
    protocol: 47,
    sn: null,
    payload: Buffer.concat([hex(`100088be${i.toString(16).padStart(8, '0')}1000000100000000`), bytes]),
  });

const linked = (linkType: number, wrap: (packet: TappedPacket, i: number) => Buffer) => (packets: TappedPacket[]) =>
  pcap(
    packets.map((packet, i) => ({ ...packet, bytes: wrap(packet, i) })),
    { linkType },
  );

/** Each makes a pcap of packets. */
export const WRAPPERS = {
  ERF: linked(197, erf),
  netANALYZER: linked(240, (packet) => Buffer.concat([netAnalyzer(packet), withFcs(packet.bytes)])),
  'transparent netANALYZER': linked(241, (packet) =>
    Buffer.concat([netAnalyzer(packet, true), PREAMBLE, withFcs(packet.bytes)]),
  ),
  mPacket: linked(274, ({ bytes }) => Buffer.concat([PREAMBLE, withFcs(bytes)])),
  ERSPAN: linked(1, erspan),
};
