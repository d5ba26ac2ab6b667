// Where a captured frame really ends. The SN is its last byte, so a mistake here is a wrong SN on every frame.
//
//     | headers | payload | padding | SN | FCS, maybe | a tap's trailer, maybe | the tap's own FCS, maybe |
//
// The IP header says where the SN belongs. A right CRC is hardly ever chance, so it shows where an FCS is.
import { busOfId } from '../../frame/addresses.js';
import { hasGoodFcs } from '../../frame/checksums.js';
import { readI32, readU16 } from '../../frame/datagram.js';
import { ETHERTYPE_IP, isVlanTag, type RawFrame } from '../../frame/decode.js';
import { ETHERNET_LINK, linkLayerOf } from '../../frame/link-types.js';
import { nextSn } from '../../frame/sequence.js';
import { At, ETHERNET_HEADER, FCS_SIZE, IP_HEADER, SHORTEST_FRAME } from '../../frame/sizes.js';

export interface EndOptions {
  macPrefix: number;
  /** Whether frames end in an FCS. Undefined decides it from the frames. */
  fcs?: boolean;
  /** How many bytes a tap adds to each frame. */
  trailer?: number;
}

/** With a score of this much either way, it is known whether an interface keeps the FCS. */
const CERTAIN = 32;
const MOST_SUSPECTS = 2000;

const NOT_KNOWN = -0x10000;

/** Finds the FCS and any trailer in the frames of one interface. What the file declares only breaks a tie. */
export class FrameEnds {
  /** Positive is for an FCS, and negative against. */
  private score: number;
  private hasSeenFcs = false;
  /** How many bytes have been seen to follow an FCS. */
  private trailer = 0;
  /** Frames with unexplained bytes at their end: the byte where each VL's SN belongs, and how often that counted on. */
  private readonly suspects = { frames: 0, bytes: 0, counted: 0, compared: 0, sns: new Map<number, number>() };

  constructor(
    declared: boolean | undefined,
    private readonly options: EndOptions,
  ) {
    this.score = Number(declared ?? false);
  }

  /** How many bytes follow a sound frame's SN, once that is known for the interface. */
  get knownExtra(): number | undefined {
    const { fcs, trailer } = this.options;
    if (trailer || (fcs === undefined && Math.abs(this.score) < CERTAIN)) return undefined;
    return (fcs ?? this.score > 0) ? FCS_SIZE : 0;
  }

  /** The size of a trailer that no FCS marks: the SNs lie that many bytes before the frames' ends. */
  get hiddenTrailer(): number | undefined {
    const { bytes, counted, compared } = this.suspects;
    return counted >= 2 && 2 * counted > compared ? bytes + (this.options.trailer ?? 0) : undefined;
  }

  /** Takes any trailer off the frame, and says whether what is left ends in an FCS. */
  trim(raw: RawFrame): boolean {
    const { fcs, trailer = 0 } = this.options;
    let extra = this.bytesAfterSn(raw);
    if (extra > FCS_SIZE && fcs !== false && this.hasTrailerAfterFcs(raw, extra)) {
      shorten(raw, extra - FCS_SIZE);
      return true;
    }
    if (trailer > 0) {
      const size = trailer + (extra >= trailer + FCS_SIZE && endsInFcs(raw, 0) ? FCS_SIZE : 0);
      shorten(raw, size);
      extra -= size;
    }
    return fcs ?? this.decide(raw, extra);
  }

  private hasTrailerAfterFcs(raw: RawFrame, extra: number): boolean {
    if (endsInFcs(raw, extra - FCS_SIZE)) this.trailer = extra - FCS_SIZE;
    // A damaged frame has the trailer of the sound ones before it.
    else if (this.trailer !== extra - FCS_SIZE) return false;
    this.hasSeenFcs = true;
    this.score = Math.min(CERTAIN, this.score + 8);
    return true;
  }

  private decide(raw: RawFrame, extra: number): boolean {
    const { score } = this;
    if (score >= CERTAIN && extra === FCS_SIZE) return true;
    if (score <= -CERTAIN && extra === 0) return false;
    const isCertain = Math.abs(score) >= CERTAIN;
    const isSound = (extra !== NOT_KNOWN || !isCertain) && endsInFcs(raw, 0);
    this.hasSeenFcs ||= isSound;
    if (!isCertain && isSound) this.score += 8;
    else if (!isCertain && extra >= -1) this.score += extra < FCS_SIZE - 1 ? -2 : extra <= FCS_SIZE ? 2 : 0;
    // Files that were merged into one interface may differ, so a frame that is plainly of one kind is taken as that.
    const hasFcs = isSound || (extra === FCS_SIZE && this.hasSeenFcs) || (this.score > 0 && extra !== 0);
    const unexplained = extra - (hasFcs ? FCS_SIZE : 0);
    if (unexplained > 0 && raw.captured === raw.length) this.noteSuspect(raw, extra, unexplained);
    return hasFcs;
  }

  /** A sender may pad its frames before the SN. If the SN is at the start of the extra bytes, they are no padding. */
  private noteSuspect({ bytes, start, length }: RawFrame, extra: number, unexplained: number): void {
    const { suspects } = this;
    if (suspects.frames++ >= MOST_SUSPECTS) return;
    const key = readU16(bytes, start + At.vl) * 256 + (bytes[start + At.busId] ?? 0);
    const [sn = 0, before] = [bytes[start + length - extra - 1], suspects.sns.get(key)];
    suspects.sns.set(key, sn);
    if (before === undefined) return;
    suspects.compared++;
    if (sn === nextSn(before) && unexplained === suspects.bytes) suspects.counted++;
    suspects.bytes = unexplained;
  }

  /** How many bytes follow the place where the SN belongs. It is -1 for a frame with no SN. */
  private bytesAfterSn({ bytes, start, captured, length, linkType }: RawFrame): number {
    let at = start + ETHERNET_HEADER;
    let typeAt = at - 2;
    if (linkType !== ETHERNET_LINK) {
      const { etherTypeAt, headerSize = 0, sourceMacAt = 0 } = linkLayerOf(linkType) ?? {};
      if (etherTypeAt === undefined || busOfId(bytes[start + sourceMacAt + 5]) < 0) return NOT_KNOWN;
      [typeAt, at] = [start + etherTypeAt, start + headerSize];
    } else if (readI32(bytes, start) !== this.options.macPrefix) return NOT_KNOWN;
    for (; isVlanTag(readU16(bytes, typeAt)) && at < start + captured; at += 4) typeAt = at + 2;
    if (readU16(bytes, typeAt) !== ETHERTYPE_IP || at + IP_HEADER > start + captured) return NOT_KNOWN;
    const after = start + length - at - readU16(bytes, at + 2) - 1;
    // A short frame is padded to 60 bytes before its SN. One that is shorter still ends where it ends.
    const padded = start + length - at - (SHORTEST_FRAME - ETHERNET_HEADER);
    return Math.min(after, Math.max(0, padded));
  }
}

function shorten(raw: RawFrame, bytes: number): void {
  raw.length = Math.max(0, raw.length - bytes);
  raw.captured = Math.min(raw.captured, raw.length);
}

/** Whether a right CRC ends this many bytes before the end. */
const endsInFcs = ({ bytes, start, captured, length, linkType }: RawFrame, before: number): boolean =>
  linkType === ETHERNET_LINK &&
  captured >= length - before &&
  length - before > FCS_SIZE &&
  hasGoodFcs(bytes, start, length - before);
