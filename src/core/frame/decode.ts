import { busOfId, DEFAULT_MAC_PREFIX, isMulticast, isUnicast } from './addresses.js';
import { cachedView, halves, hasGoodFcs, onesSum } from './checksums.js';
import { type Datagram, NO_BYTES, readI32, readTransport, readU16, UNKNOWN } from './datagram.js';
import { ETHERNET_LINK, linkLayerOf } from './link-types.js';
import { Flaw } from './problems.js';
import { ETHERNET_HEADER, FCS_SIZE, IP_HEADER, MAX_FRAME, MIN_FRAME, PROTOCOL_ICMP, PROTOCOL_UDP } from './sizes.js';

export const ETHERTYPE_IP = 0x0800;
export const isVlanTag = (type: number): boolean => type === 0x8100 || type === 0x88a8 || type === 0x9100;

/** Bytes as they came off a link or out of a capture. */
export interface RawFrame {
  bytes: Uint8Array;
  start: number;
  captured: number;
  /** The length before any snap length cut it. */
  length: number;
  linkType: number;
  /** The bus that it came from, where that is known apart from its source MAC. */
  bus: number;
  /** The link reported a CRC error. */
  damaged: boolean;
  /** The link reported an error of another kind. */
  linkError?: boolean;
}

/** A view of one frame, refilled by `decode`. It never throws, and allocates nothing. */
export class Frame implements Datagram {
  /** Addressed to a VL, whatever else is wrong with it. */
  afdx = false;
  vl = UNKNOWN;
  bus = UNKNOWN;
  sn = UNKNOWN;
  protocol = UNKNOWN;
  src = 0;
  dst = 0;
  srcPort = UNKNOWN;
  dstPort = UNKNOWN;
  echoType = UNKNOWN;
  bytes = NO_BYTES;
  dataStart = 0;
  dataSize = 0;
  size = 0;
  flaws = 0;
  /** The size that LMax limits: with an Ethernet header and FCS, without VLAN tags. */
  frameSize = 0;
  etherType = UNKNOWN;
  /** Where the source MAC, the IP header and the IP payload start, and where the bytes before any FCS end. */
  macStart = UNKNOWN;
  ipStart = 0;
  ipPayloadStart = 0;
  end = 0;
  ipPayloadSize = 0;
  /** The bytes between the IP datagram and the FCS: padding and SN. */
  trailer = 0;
  ipId = 0;
  fragmentOffset = 0;
  moreFragments = false;

  /** The latest frame's link type, which seldom changes. */
  private linkType = ETHERNET_LINK;
  private linkLayer = linkLayerOf(ETHERNET_LINK);

  constructor(private readonly macPrefix = DEFAULT_MAC_PREFIX) {}

  get isFragment(): boolean {
    return this.moreFragments || this.fragmentOffset > 0;
  }

  /** Makes it the view of another frame whose headers are the same but for the IP id, which starts `by` bytes further on. */
  moveTo(bytes: Uint8Array, by: number, ipId: number, sn: number): void {
    if (this.bytes !== bytes) this.bytes = bytes;
    this.macStart += by;
    this.ipStart += by;
    this.ipPayloadStart += by;
    this.dataStart += by;
    this.end += by;
    this.ipId = ipId;
    this.sn = sn;
  }

  decode(raw: RawFrame, hasFcs: boolean): void {
    const { bytes, start, captured, length } = raw;
    const wireEnd = start + Math.max(0, length - (hasFcs ? FCS_SIZE : 0));
    this.bytes = bytes;
    this.end = Math.min(start + captured, wireEnd);
    this.vl = this.bus = this.sn = this.protocol = this.srcPort = this.dstPort = this.echoType = UNKNOWN;
    this.src = this.dst = this.ipId = this.fragmentOffset = this.ipPayloadSize = this.trailer = 0;
    this.moreFragments = false;
    this.flaws = this.end < wireEnd ? Flaw.snapped : 0;
    this.readLink(raw);
    this.frameSize = wireEnd - this.ipStart + ETHERNET_HEADER + FCS_SIZE;
    this.dataStart = this.ipStart;
    this.dataSize = this.end - this.ipStart;
    this.size = wireEnd - this.ipStart;
    if (this.etherType === ETHERTYPE_IP) this.readIp(wireEnd);
    else if (this.etherType !== UNKNOWN || this.end === wireEnd) this.flaws |= Flaw.notIp;

    const ethernet = raw.linkType === ETHERNET_LINK;
    this.afdx = ethernet ? this.vl !== UNKNOWN : this.inferVl();
    if (!this.afdx) {
      this.sn = UNKNOWN;
      this.flaws &= Flaw.snapped;
      return;
    }
    this.readBus(raw.bus);
    if (raw.linkError) this.flaws |= Flaw.linkError;
    if (this.frameSize < MIN_FRAME) this.flaws |= Flaw.runt;
    if (this.frameSize > MAX_FRAME) this.flaws |= Flaw.oversize;
    if (raw.damaged || (hasFcs && ethernet && captured === length && !hasGoodFcs(bytes, start, length))) {
      this.flaws |= Flaw.badFcs;
    }
  }

  private readLink({ bytes, start, linkType }: RawFrame): void {
    if (linkType !== this.linkType) [this.linkType, this.linkLayer] = [linkType, linkLayerOf(linkType)];
    const layer = this.linkLayer;
    let type = UNKNOWN;
    let at = start;
    let mac = UNKNOWN;
    if (layer) {
      const { etherTypeAt, sourceMacAt, addressLengthAt } = layer;
      type = etherTypeAt === undefined ? ETHERTYPE_IP : readU16(bytes, start + etherTypeAt);
      at += layer.headerSize;
      if (sourceMacAt !== undefined && (addressLengthAt === undefined || bytes[start + addressLengthAt] === 6))
        mac = start + sourceMacAt;
    }
    // An AFDX destination MAC is a constant prefix and then the VL.
    if (linkType === ETHERNET_LINK && start + 6 <= this.end && readI32(bytes, start) === this.macPrefix)
      this.vl = readU16(bytes, start + 4);
    while (isVlanTag(type) && at <= this.end) {
      type = readU16(bytes, at + 2);
      at += 4;
    }
    this.macStart = mac + 6 <= this.end ? mac : UNKNOWN;
    this.etherType = at <= this.end ? type : UNKNOWN;
    this.ipStart = Math.min(at, this.end);
  }

  private readIp(wireEnd: number): void {
    const { bytes, ipStart: at } = this;
    if (at + IP_HEADER > this.end) {
      if (at + IP_HEADER > wireEnd) this.flaws |= Flaw.badLength;
      return;
    }
    const words = cachedView(bytes);
    const first = words.getInt32(at);
    const header = ((first >> 24) & 15) * 4;
    if (first >>> 28 !== 4 || header < IP_HEADER) {
      this.flaws |= Flaw.notIp;
      return;
    }
    const second = words.getInt32(at + 4);
    const third = words.getInt32(at + 8);
    const total = first & 0xffff;
    const protocol = (third >> 16) & 255;
    this.protocol = protocol;
    this.ipId = second >>> 16;
    this.moreFragments = (second & 0x2000) !== 0;
    this.fragmentOffset = (second & 0x1fff) * 8;
    this.src = words.getInt32(at + 12);
    this.dst = words.getInt32(at + 16);
    // No options, a ToS of 0, a TTL of 1, and no flag but DF or MF.
    if (first >>> 16 !== 0x4500 || third >>> 24 !== 1 || (second & 0xffff) >> 13 > 2) this.flaws |= Flaw.badIpHeader;
    if (protocol !== PROTOCOL_UDP && protocol !== PROTOCOL_ICMP) this.flaws |= Flaw.badProtocol;
    if (!isUnicast(this.src) || !(isMulticast(this.dst) || isUnicast(this.dst))) this.flaws |= Flaw.badIpAddress;
    const sum = halves(first) + halves(second) + halves(third) + halves(this.src) + halves(this.dst);
    if (at + header <= this.end && onesSum(bytes, at + IP_HEADER, header - IP_HEADER, sum) !== 0xffff)
      this.flaws |= Flaw.badIpChecksum;

    this.trailer = wireEnd - at - total;
    if (total < header || this.trailer < 0) this.flaws |= Flaw.badLength;
    else if (this.trailer === 0) this.flaws |= Flaw.noSn;
    else if (this.end === wireEnd) this.sn = bytes[wireEnd - 1] ?? 0;

    this.dataStart = this.ipPayloadStart = Math.min(at + header, this.end);
    this.size = this.ipPayloadSize = Math.max(0, Math.min(total, wireEnd - at) - header);
    this.dataSize = Math.min(this.size, this.end - this.dataStart);
    if (this.fragmentOffset === 0) readTransport(this, !this.moreFragments);
  }

  private hasAfdxSource(): boolean {
    const { bytes, macStart } = this;
    return macStart >= 0 && readI32(bytes, macStart) >> 8 === 0x020000 && busOfId(bytes[macStart + 5]) >= 0;
  }

  /** Cooked captures drop the destination MAC. A multicast IP address repeats the VL; a unicast one does not. */
  private inferVl(): boolean {
    if (this.protocol === UNKNOWN || this.macStart < 0) return false;
    if (isMulticast(this.dst)) this.vl = this.dst & 0xffff;
    else if (this.hasAfdxSource() && isUnicast(this.src) && this.trailer > 0) this.flaws |= Flaw.noVl;
    else return false;
    return true;
  }

  private readBus(arrival: number): void {
    const named = this.macStart < 0 ? UNKNOWN : busOfId(this.bytes[this.macStart + 5]);
    if (this.macStart >= 0 && !this.hasAfdxSource()) this.flaws |= Flaw.badSrcMac;
    if (arrival !== UNKNOWN && named !== UNKNOWN && named !== arrival) this.flaws |= Flaw.busMismatch;
    this.bus = arrival === UNKNOWN ? named : arrival;
  }
}
