// The rules for a frame's addresses.
import {
  endSystemOf,
  formatEndSystem,
  formatIp,
  isMulticast,
  isUnicast,
  multicastIp,
} from '../../../frame/addresses.js';
import { readU16, UNKNOWN } from '../../../frame/datagram.js';
import { Flaw } from '../../../frame/problems.js';
import type { FrameCheck } from './check.js';

/** A sender's id comes twice in its frames: as x.y in the MAC 02:00:00:x:y:20, and in the IP address 10.x.y.z. */
export const MAC_IP_MISMATCH: FrameCheck = {
  on: 'frame',
  onlyHeaders: true,
  test: ({ frame: { bytes, macStart, src, flaws }, isForeign }) =>
    macStart !== UNKNOWN &&
    readU16(bytes, macStart + 3) !== endSystemOf(src) &&
    isUnicast(src) &&
    // A malformed MAC and a wrong sender each have a finding of their own.
    !(flaws & Flaw.badSrcMac) &&
    !isForeign,
  describe: ({ frame: { bytes, macStart, src } }) =>
    `the source MAC names ${bytes[macStart + 3] ?? 0}.${bytes[macStart + 4] ?? 0}, but the source IP address is ${formatIp(src)}`,
};

/** A multicast address ends in its VL: VL 300 has 224.224.1.44. */
export const MULTICAST_MISMATCH: FrameCheck = {
  on: 'frame',
  onlyHeaders: true,
  test: ({ frame: { dst, vl } }) => dst !== multicastIp(vl) && isMulticast(dst),
  describe: ({ frame: { dst, vl } }) => `${formatIp(dst)} is not the VL's address, ${formatIp(multicastIp(vl))}`,
};

/** A VL has one sender. */
export const WRONG_SOURCE: FrameCheck = {
  on: 'frame',
  onlyHeaders: true,
  test: ({ isForeign }) => isForeign,
  describe: ({ frame, tappedVl }) =>
    `${formatIp(frame.src)} sends on the VL, whose ports name end system ${(tappedVl?.known?.senders ?? []).map(formatEndSystem).join(' or ')}`,
};
