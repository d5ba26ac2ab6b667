// ERSPAN: a switch mirrors frames to a distant host, each inside IP and GRE.
import { readU16 } from '../../frame/datagram.js';
import { ETHERTYPE_IP, isVlanTag } from '../../frame/decode.js';
import type { LinkLayer } from '../../frame/link-types.js';
import { ETHERNET_HEADER, IP_HEADER } from '../../frame/sizes.js';
import { CRC_ERROR, LinkError } from '../packet.js';
import { TOO_SHORT, type Unwrap } from './wrapped.js';

const PROTOCOL_GRE = 47;
const Gre = { checksum: 0x8000, key: 0x2000, sequence: 0x1000, typeTwo: 0x88be, typeThree: 0x22eb };
const TRUNCATED = 0x400;
/** By the value of type III's two error bits. */
const ERRORS = [0, LinkError.tooShort, LinkError.tooLong, CRC_ERROR];
/** The platforms whose extra header ends in the seconds of an IEEE 1588 time. */
const WITH_SECONDS = [3, 5, 6, 7];

/** Where the outer IP header starts, if the packet is ERSPAN; else -1. */
export function findErspan(
  bytes: Uint8Array,
  start: number,
  end: number,
  { headerSize, etherTypeAt }: LinkLayer,
): number {
  let at = start + headerSize;
  let type = etherTypeAt === undefined ? ETHERTYPE_IP : readU16(bytes, start + etherTypeAt);
  for (; isVlanTag(type) && at < end; at += 4) type = readU16(bytes, at + 2);
  if (
    bytes[at + 9] !== PROTOCOL_GRE ||
    type !== ETHERTYPE_IP ||
    at + IP_HEADER + 4 > end ||
    (readU16(bytes, at + 6) & 0x1fff) !== 0
  )
    return -1;
  const inner = readU16(bytes, at + 4 * ((bytes[at] ?? 0) & 15) + 2);
  return inner === Gre.typeTwo || inner === Gre.typeThree ? at : -1;
}

/** `frame` starts at the outer IP header. */
export const erspan: Unwrap = (view, frame) => {
  const ipAt = frame.start;
  if (view.getUint8(ipAt + 6) & 0x20)
    return { unread: "they are ERSPAN in IP fragments; raise the MTU of the mirror's path" };
  frame.length = view.getUint16(ipAt + 2);
  frame.origin = view.getInt32(ipAt + 12);
  frame.skip(4 * (view.getUint8(ipAt) & 15));
  if (frame.start + 4 > frame.end) return TOO_SHORT;
  const [flags, isThree] = [view.getUint16(frame.start), view.getUint16(frame.start + 2) === Gre.typeThree];
  frame.skip(4 + (flags & Gre.checksum ? 4 : 0) + (flags & Gre.key ? 4 : 0) + (flags & Gre.sequence ? 4 : 0));
  const at = frame.start;
  if (at + 20 > frame.end) return TOO_SHORT;
  if (flags & Gre.sequence) frame.sequence = view.getUint32(at - 4);
  // Type I has no sequence number, and no header of its own.
  else if (!isThree) return 'frame';
  const [session, details] = [view.getUint16(at + 2), view.getUint16(at + 10)];
  frame.port = session & 0x3ff;
  frame.skip(isThree ? 12 + 8 * (details & 1) : 8);
  if (isThree) {
    if (details & 0x7c00) return { unread: 'they are ERSPAN with no Ethernet header inside' };
    frame.errors = ERRORS[(session >> 11) & 3] ?? 0;
    if (
      (details & 7) === 5 &&
      WITH_SECONDS.includes(view.getUint8(at + 12) >> 2) &&
      view.getUint32(at + 16) > 0 &&
      view.getUint32(at + 4) < 1e9
    )
      [frame.sec, frame.nsec] = [view.getUint32(at + 16), view.getUint32(at + 4)];
  }
  // The switch truncated the frame. Its length on the wire is that of its IP datagram, plus the Ethernet header and the SN.
  if (session & TRUNCATED && frame.start + ETHERNET_HEADER + 4 <= frame.end) {
    frame.end = Math.min(frame.end, frame.start + frame.length);
    frame.length = Math.max(frame.length, ETHERNET_HEADER + view.getUint16(frame.start + ETHERNET_HEADER + 2) + 1);
  }
  return 'frame';
};
