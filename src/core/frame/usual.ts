// Nearly every frame has the same form. Testing for that a word at a time is much quicker than taking it apart field by field.
import { BUS_IDS } from './addresses.js';
import { ETHERNET_HEADER, SHORTEST_FRAME } from './sizes.js';

/** The EtherType of IP, and then version 4 with no options and a ToS of 0. */
const IP_WITH_NO_OPTIONS = 0x08004500;

/**
 * For an untagged IP frame that is addressed to a VL, names its bus, and has at least SHORTEST_FRAME bytes at hand: how many
 * bytes follow the place where its SN belongs. Negative for any other frame.
 */
export function bytesAfterUsualSn(words: DataView, start: number, length: number, macPrefix: number): number {
  const busId = words.getUint8(start + 11);
  if (words.getInt32(start) !== macPrefix || words.getInt32(start + 12) !== IP_WITH_NO_OPTIONS) return -1;
  if (busId !== BUS_IDS[0] && busId !== BUS_IDS[1]) return -1;
  const withSn = ETHERNET_HEADER + words.getUint16(start + 16) + 1;
  return length - (withSn < SHORTEST_FRAME ? SHORTEST_FRAME : withSn);
}
