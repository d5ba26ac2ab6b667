// "tcpdump -i any" writes the packets of all of a host's cards as one interface. A host that forwards a frame shows it twice,
// which is two taps and no duplicate, so each card is made an interface:
//
//     header   what tells cards apart            names
//     SLL2     the kernel's interface index      "ifindex 2", "ifindex 3"
//     SLL      only whether the host sent it     "incoming", "outgoing"
import { readI32, readU16 } from '../../frame/datagram.js';

export interface CookedLink {
  /** The number of the card, for the packet at `start`. */
  cardOf(bytes: Uint8Array, start: number): number;
  nameOf(card: number): string;
  /** Whether a card's number means something to a user, so that --interface takes it. */
  isNumbered: boolean;
}

/** The packet type of one that the host itself sent. */
const PACKET_OUTGOING = 4;

/** By LINKTYPE_ number. */
export const COOKED_LINKS: Partial<Record<number, CookedLink>> = {
  113: {
    cardOf: (bytes, start) => Number(readU16(bytes, start) === PACKET_OUTGOING),
    nameOf: (card) => (card ? 'outgoing' : 'incoming'),
    isNumbered: false,
  },
  276: {
    cardOf: (bytes, start) => readI32(bytes, start + 4) >>> 0,
    nameOf: (card) => `ifindex ${card}`,
    isNumbered: true,
  },
};
