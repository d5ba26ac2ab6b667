import { ETHERNET_HEADER } from './sizes.js';

/** What stands before the IP header in the packets of one pcap link type. Places count from the packet's first byte. */
export interface LinkLayer {
  /** Its LINKTYPE_ number. */
  code: number;
  headerSize: number;
  /** Where the EtherType stands; undefined where every packet is IP. */
  etherTypeAt: number | undefined;
  /** Where the source MAC stands; undefined where there is none. */
  sourceMacAt: number | undefined;
  /** A byte that gives that address's length, for a header which can hold other kinds than a MAC. */
  addressLengthAt: number | undefined;
}

const BARE_IP = { etherTypeAt: undefined, sourceMacAt: undefined, addressLengthAt: undefined };

/** Every link type that can be read. Only Ethernet has the destination MAC, and so the VL of a unicast frame. */
const LINK_TYPES = {
  ethernet: { code: 1, headerSize: ETHERNET_HEADER, etherTypeAt: 12, sourceMacAt: 6, addressLengthAt: undefined },
  // Linux gives these two for "tcpdump -i any".
  cooked: { code: 113, headerSize: 16, etherTypeAt: 14, sourceMacAt: 6, addressLengthAt: 5 },
  cooked2: { code: 276, headerSize: 20, etherTypeAt: 0, sourceMacAt: 12, addressLengthAt: 11 },
  loopback: { code: 0, headerSize: 4, ...BARE_IP },
  raw: { code: 101, headerSize: 0, ...BARE_IP },
  ipv4: { code: 228, headerSize: 0, ...BARE_IP },
} satisfies Record<string, LinkLayer>;

export const ETHERNET_LINK = LINK_TYPES.ethernet.code;

const BY_CODE = new Map<number, LinkLayer>(Object.values(LINK_TYPES).map((layer) => [layer.code, layer]));

export const linkLayerOf = (code: number): LinkLayer | undefined => BY_CODE.get(code);
