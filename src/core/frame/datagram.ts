import type { Ip } from './addresses.js';
import { halves, onesSum } from './checksums.js';
import { Flaw } from './problems.js';
import { ECHO_REPLY, ECHO_REQUEST, PROTOCOL_ICMP, PROTOCOL_UDP, TRANSPORT_HEADER, UNKNOWN } from './sizes.js';

export { UNKNOWN };
export const ifKnown = (value: number): number | undefined => (value === UNKNOWN ? undefined : value);

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export const readU16 = (bytes: Uint8Array, at: number): number => ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
export const readI32 = (bytes: Uint8Array, at: number): number => (readU16(bytes, at) << 16) | readU16(bytes, at + 2);

/** What a frame and a message have in common. The data lies in `bytes`, which the datagram may not own. */
export interface Datagram {
  vl: number;
  bus: number;
  sn: number;
  /** UNKNOWN when there is no IP header; `src` and `dst` then mean nothing. */
  protocol: number;
  src: Ip;
  dst: Ip;
  /** For ICMP echo, the identifier and the sequence number. */
  srcPort: number;
  dstPort: number;
  echoType: number;
  bytes: Uint8Array;
  dataStart: number;
  /** The bytes at hand, fewer than `size` when a capture cut the frame short. */
  dataSize: number;
  size: number;
  flaws: number;
}

export function emptyDatagram(): Datagram {
  return {
    vl: UNKNOWN,
    bus: UNKNOWN,
    sn: UNKNOWN,
    protocol: UNKNOWN,
    src: 0,
    dst: 0,
    srcPort: UNKNOWN,
    dstPort: UNKNOWN,
    echoType: UNKNOWN,
    bytes: NO_BYTES,
    dataStart: 0,
    dataSize: 0,
    size: 0,
    flaws: 0,
  };
}

export function dataOf(datagram: Datagram): Uint8Array {
  return datagram.bytes.subarray(datagram.dataStart, datagram.dataStart + datagram.dataSize);
}

/**
 * Reads the UDP or ICMP header at the start of a datagram's data, and narrows the data to the payload.
 * `whole` is false for a first fragment, whose length and checksum can be judged only after reassembly.
 */
export function readTransport(datagram: Datagram, whole: boolean): void {
  const { bytes, dataStart: at, size, protocol } = datagram;
  if (protocol !== PROTOCOL_UDP && protocol !== PROTOCOL_ICMP) return;
  if (datagram.dataSize < TRANSPORT_HEADER) {
    if (size < TRANSPORT_HEADER) datagram.flaws |= Flaw.badLength;
    datagram.size = Math.max(0, size - TRANSPORT_HEADER);
    datagram.dataSize = 0;
    return;
  }
  const checkable = whole && datagram.dataSize === size;
  if (protocol === PROTOCOL_UDP) {
    datagram.srcPort = readU16(bytes, at);
    datagram.dstPort = readU16(bytes, at + 2);
    if (whole && readU16(bytes, at + 4) !== size) datagram.flaws |= Flaw.badLength;
    else if (checkable && readU16(bytes, at + 6) !== 0) {
      const { src, dst } = datagram;
      const pseudoHeader = halves(src) + halves(dst) + PROTOCOL_UDP + size;
      if (onesSum(bytes, at, size, pseudoHeader) !== 0xffff) datagram.flaws |= Flaw.badUdpChecksum;
    }
  } else {
    const type = bytes[at];
    if ((type !== ECHO_REQUEST && type !== ECHO_REPLY) || bytes[at + 1] !== 0) {
      datagram.flaws |= Flaw.badProtocol;
      return;
    }
    datagram.echoType = type;
    datagram.srcPort = readU16(bytes, at + 4);
    datagram.dstPort = readU16(bytes, at + 6);
    if (checkable && onesSum(bytes, at, size) !== 0xffff) datagram.flaws |= Flaw.badIcmpChecksum;
  }
  datagram.dataStart += TRANSPORT_HEADER;
  datagram.dataSize -= TRANSPORT_HEADER;
  datagram.size -= TRANSPORT_HEADER;
}
