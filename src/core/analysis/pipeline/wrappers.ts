// Names the wrappers around AFDX frames that cannot be read, so that they do not pass for other traffic or for faulty frames.
import { type CaptureNote, unreadNote } from '../../capture/notes.js';
import { readI32, readU16, UNKNOWN } from '../../frame/datagram.js';
import { ETHERTYPE_IP, type Frame } from '../../frame/decode.js';
import { IP_HEADER, PROTOCOL_UDP } from '../../frame/sizes.js';
import { plural } from '../../support/words.js';
import type { SeenInterface } from './interfaces.js';

const NAMES = new Map([
  [0xd28b, "Arista's timestamp header"],
  [0x88e7, 'MAC-in-MAC'],
  [0x8847, 'MPLS'],
  [0x88e5, 'MACsec'],
  [0x8909, "Cisco's metadata header"],
  [0x8926, 'VN-Tag'],
]);
/** No wrapper's header is longer. */
const REACH = 96;

export function describeEtherType(type: number): string {
  return `EtherType 0x${type.toString(16).padStart(4, '0')}${NAMES.has(type) ? ` (${NAMES.get(type) ?? ''})` : ''}`;
}

/** What the frame's AFDX is wrapped in, if it is. The frame is not AFDX itself, or holds no IP. */
export function wrapperOf(
  { bytes, ipStart, end, etherType, afdx, protocol, dstPort }: Frame,
  macPrefix: number,
): string | undefined {
  if (etherType === UNKNOWN || (afdx && etherType === ETHERTYPE_IP)) return undefined;
  for (let at = ipStart; at < ipStart + REACH && at + IP_HEADER <= end; at += 2) {
    // A header may lie between the addresses and the IP, or a whole frame inside another.
    const found = afdx
      ? readI32(bytes, at) === 0x08004500 || NAMES.has(etherType)
      : readI32(bytes, at) === macPrefix &&
        readI32(bytes, at + 6) >> 8 === 0x020000 &&
        readU16(bytes, at + 12) === ETHERTYPE_IP;
    if (!found) continue;
    if (etherType !== ETHERTYPE_IP) return describeEtherType(etherType);
    if (protocol !== PROTOCOL_UDP) return `a tunnel of IP protocol ${protocol}`;
    // Tunnels such as VXLAN have a header of eight bytes. Deeper in a datagram, a frame is only somebody's data.
    return at === ipStart + IP_HEADER + 16 ? `a tunnel to UDP port ${dstPort}` : undefined;
  }
  return undefined;
}

/** What an interface's frames have shown of a wrapper or a trailer. */
export function interfaceNotes({ wrapper, wrapped, ends, declared }: SeenInterface): CaptureNote[] {
  const where = declared.isAlone ? declared.recording.fileName || 'the capture' : declared.label;
  const notes = wrapper === undefined ? [] : [unreadNote(wrapped, where, `their AFDX is wrapped in ${wrapper}`)];
  const bytes = ends.hiddenTrailer;
  if (bytes === undefined) return notes;
  const message = `the frames of ${where} have ${plural(bytes, 'byte')} after their SNs, as a tap adds, so the SNs are misread; give --trailer ${bytes}`;
  return [...notes, { code: 'hidden-trailer', message }];
}
