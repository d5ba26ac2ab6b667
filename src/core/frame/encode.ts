import { copyInto } from '../support/values.js';
import { type Bus, BUS_IDS, endSystemOf, type Ip } from './addresses.js';
import { onesSum } from './checksums.js';
import { UNKNOWN } from './datagram.js';
import {
  ETHERNET_HEADER,
  FRAME_OVERHEAD,
  IP_HEADER,
  MAX_FRAME,
  MAX_MESSAGE,
  PROTOCOL_ICMP,
  PROTOCOL_UDP,
  SHORTEST_FRAME,
  TRANSPORT_HEADER,
  fragmentSize,
} from './sizes.js';

/** Where a message goes. With an `echoType` it is ICMP echo, and the ports are its identifier and sequence number. */
export interface Addressing {
  src: Ip;
  dst: Ip;
  srcPort: number;
  dstPort: number;
  echoType: number;
}

export const IP_CHECKSUM_AT = ETHERNET_HEADER + 10;
export const FRAGMENT_FIELD_AT = ETHERNET_HEADER + 6;
const PAYLOAD_AT = ETHERNET_HEADER + IP_HEADER;

function put16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

function put32(bytes: Uint8Array, at: number, value: number): void {
  put16(bytes, at, value >>> 16);
  put16(bytes, at + 2, value);
}

export function writeDestinationMac(frame: Uint8Array, macPrefix: number, vl: number): void {
  put32(frame, 0, macPrefix);
  put16(frame, 4, vl);
}

export function writeIpChecksum(frame: Uint8Array): void {
  put16(frame, IP_CHECKSUM_AT, 0);
  put16(frame, IP_CHECKSUM_AT, ~onesSum(frame, ETHERNET_HEADER, IP_HEADER));
}

/** Builds frames, without an FCS, in one buffer that the next call overwrites. */
export class FrameEncoder {
  readonly bytes: Uint8Array;
  /** The datagram offset at which the next fragment starts; 0 after a message's last frame. */
  nextOffset = 0;
  private readonly header = new Uint8Array(TRANSPORT_HEADER);

  constructor(
    private readonly macPrefix: number,
    longest: number = MAX_FRAME,
  ) {
    this.bytes = new Uint8Array(longest);
  }

  /** Encodes the frame that carries a message from `offset` of its datagram on, for bus A. Returns its length. */
  encode(vl: number, lmax: number, to: Addressing, data: Uint8Array, offset: number, ipId: number, sn: number): number {
    if (data.length > MAX_MESSAGE) throw new RangeError(`a message of ${data.length} bytes cannot be encoded`);
    const { bytes } = this;
    const left = TRANSPORT_HEADER + data.length - offset;
    const more = left > lmax - FRAME_OVERHEAD + TRANSPORT_HEADER;
    const size = more ? fragmentSize(lmax) : left;
    this.nextOffset = more ? offset + size : 0;

    writeDestinationMac(bytes, this.macPrefix, vl);
    put32(bytes, 6, 0x02000000);
    put16(bytes, 9, endSystemOf(to.src));
    this.setBus(0);
    put32(bytes, 12, 0x08004500);
    put16(bytes, 16, IP_HEADER + size);
    put16(bytes, 18, ipId);
    put16(bytes, FRAGMENT_FIELD_AT, (more ? 0x2000 : 0) | (offset >> 3));
    bytes[22] = 1;
    bytes[23] = to.echoType === UNKNOWN ? PROTOCOL_UDP : PROTOCOL_ICMP;

    put32(bytes, 26, to.src);
    put32(bytes, 30, to.dst);
    writeIpChecksum(bytes);

    if (offset === 0) {
      copyInto(bytes, PAYLOAD_AT, this.transportHeader(to, data), 0, TRANSPORT_HEADER);
      copyInto(bytes, PAYLOAD_AT + TRANSPORT_HEADER, data, 0, size - TRANSPORT_HEADER);
    } else copyInto(bytes, PAYLOAD_AT, data, offset - TRANSPORT_HEADER, size);

    const length = Math.max(SHORTEST_FRAME, PAYLOAD_AT + size + 1);
    for (let at = PAYLOAD_AT + size; at < length; at++) bytes[at] = 0;
    bytes[length - 1] = sn;
    return length;
  }

  /** The A and B copies differ in this byte alone. */
  setBus(bus: Bus): void {
    this.bytes[11] = BUS_IDS[bus];
  }

  private transportHeader(to: Addressing, data: Uint8Array): Uint8Array {
    const { header } = this;
    if (to.echoType === UNKNOWN) {
      // AFDX does not use the UDP checksum, and zero says so.
      put32(header, 0, (to.srcPort << 16) | to.dstPort);
      put32(header, 4, (TRANSPORT_HEADER + data.length) << 16);
    } else {
      put32(header, 0, to.echoType << 24);
      put32(header, 4, (to.srcPort << 16) | to.dstPort);
      put16(header, 2, ~onesSum(data, 0, data.length, onesSum(header, 0, TRANSPORT_HEADER)));
    }
    return header;
  }
}
