// This file imports nothing, so the bundler writes its numbers in where they are used.

/** Stands for any number that is not known: a bus, an SN, a port. */
export const UNKNOWN = -1;

export const ETHERNET_HEADER = 14;
export const IP_HEADER = 20;
/** UDP and ICMP echo headers have the same size. */
export const TRANSPORT_HEADER = 8;
export const FCS_SIZE = 4;
/** Frame sizes count the FCS, as LMax does. */
export const MIN_FRAME = 64;
/** The shortest frame without its FCS. */
export const SHORTEST_FRAME = MIN_FRAME - FCS_SIZE;
export const MAX_FRAME = 1518;
/** Headers, sequence number and FCS around a payload. */
export const FRAME_OVERHEAD = ETHERNET_HEADER + IP_HEADER + TRANSPORT_HEADER + 1 + FCS_SIZE;
/** Preamble and inter-frame gap. */
export const WIRE_OVERHEAD = 20;
export const MAX_MESSAGE = 8192;
export const MAX_FRAGMENTS = 8;

/** Places in an Ethernet frame with no VLAN tag. */
export const enum At {
  vl = 4,
  /** The source MAC's last byte. */
  busId = 11,
}

export const PROTOCOL_ICMP = 1;
export const PROTOCOL_UDP = 17;
export const ECHO_REPLY = 0;
export const ECHO_REQUEST = 8;

/** The IP payload of every fragment but the last: IP offsets count in eights. */
export function fragmentSize(lmax: number): number {
  return (lmax - FRAME_OVERHEAD + TRANSPORT_HEADER) & ~7;
}

/** The longest message that fits `fragments` frames. The last frame need not hold a multiple of eight. */
export function messageCapacity(lmax: number, fragments: number): number {
  return Math.min(MAX_MESSAGE, (fragments - 1) * fragmentSize(lmax) + lmax - FRAME_OVERHEAD);
}

export function wireTimeUs(frameSize: number, speedMbps: number): number {
  return ((frameSize + WIRE_OVERHEAD) * 8) / speedMbps;
}
