/** What can be wrong with a frame or a message, as bits. They also travel in DAQBIOS bodies, so none may move. */
export const Flaw = {
  badFcs: 1 << 0,
  runt: 1 << 1,
  oversize: 1 << 2,
  badSrcMac: 1 << 3,
  busMismatch: 1 << 4,
  notIp: 1 << 5,
  badIpHeader: 1 << 6,
  badLength: 1 << 7,
  badProtocol: 1 << 8,
  badIpAddress: 1 << 9,
  badIpChecksum: 1 << 10,
  badUdpChecksum: 1 << 11,
  badIcmpChecksum: 1 << 12,
  noSn: 1 << 13,
  snapped: 1 << 14,
  noVl: 1 << 15,
  sequenceError: 1 << 16,
  brokenFragment: 1 << 17,
  overLmax: 1 << 18,
  wrongBus: 1 << 19,
  overPortSize: 1 << 20,
  linkError: 1 << 21,
  unexpectedFragments: 1 << 22,
} as const;

/** The stable code and the meaning of each flaw. */
export const FLAWS = [
  { bit: Flaw.badFcs, code: 'bad-fcs', meaning: 'the frame check sequence is wrong' },
  { bit: Flaw.runt, code: 'runt', meaning: 'the frame is shorter than 64 bytes' },
  { bit: Flaw.oversize, code: 'oversize', meaning: 'the frame is longer than 1518 bytes' },
  { bit: Flaw.badSrcMac, code: 'bad-src-mac', meaning: 'the source MAC is not 02:00:00:xx:xx:20 or :40' },
  { bit: Flaw.busMismatch, code: 'bus-mismatch', meaning: 'the source MAC names the other bus' },
  { bit: Flaw.notIp, code: 'not-ip', meaning: 'the frame does not hold IPv4' },
  {
    bit: Flaw.badIpHeader,
    code: 'bad-ip-header',
    meaning: 'the IP header has options, a ToS, a TTL other than 1 or bad flags',
  },
  { bit: Flaw.badLength, code: 'bad-length', meaning: 'the IP or UDP length does not fit the frame' },
  { bit: Flaw.badProtocol, code: 'bad-protocol', meaning: 'the protocol is neither UDP nor ICMP echo' },
  { bit: Flaw.badIpAddress, code: 'bad-ip-address', meaning: 'an IP address is outside 10.x.x.x and 224.224.x.x' },
  { bit: Flaw.badIpChecksum, code: 'bad-ip-checksum', meaning: 'the IP header checksum is wrong' },
  { bit: Flaw.badUdpChecksum, code: 'bad-udp-checksum', meaning: 'the UDP checksum is wrong' },
  { bit: Flaw.badIcmpChecksum, code: 'bad-icmp-checksum', meaning: 'the ICMP checksum is wrong' },
  { bit: Flaw.noSn, code: 'no-sn', meaning: 'no sequence number follows the datagram' },
  { bit: Flaw.snapped, code: 'snapped', meaning: 'the capture kept only the start of the frame, so its SN is unknown' },
  { bit: Flaw.noVl, code: 'no-vl', meaning: 'a Linux cooked capture does not record the VL of a unicast frame' },
  { bit: Flaw.sequenceError, code: 'sequence-error', meaning: 'the SN fails the integrity check' },
  { bit: Flaw.brokenFragment, code: 'broken-fragment', meaning: 'a fragment of a message is missing' },
  { bit: Flaw.overLmax, code: 'over-lmax', meaning: "the frame is longer than its VL's LMax" },
  { bit: Flaw.wrongBus, code: 'wrong-bus', meaning: 'the VL is not configured for this bus' },
  { bit: Flaw.overPortSize, code: 'over-port-size', meaning: "the message is longer than its port's d_size" },
  {
    bit: Flaw.linkError,
    code: 'link-error',
    meaning: 'the recorder marked an error on the wire, such as a symbol error',
  },
  {
    bit: Flaw.unexpectedFragments,
    code: 'unexpected-fragments',
    meaning: 'the message came in fragments, and its VL states frag_en="no"',
  },
] as const;

// eslint-disable-next-line @typescript-eslint/no-unused-vars -- The library's declarations list the codes through it.
const FLAW_CODES = FLAWS.map(({ code }) => code);
export type FlawCode = (typeof FLAW_CODES)[number];

/** Flaws that leave no datagram to deliver. */
export const UNREADABLE = Flaw.notIp | Flaw.badLength | Flaw.badProtocol;

export function flawCodes(flaws: number): FlawCode[] {
  return FLAWS.filter(({ bit }) => flaws & bit).map(({ code }) => code);
}
