// The link types that put a recorder's own header before each Ethernet frame.
import { CRC_ERROR, LinkError } from '../packet.js';
import { TOO_SHORT, type Unwrap, type Wrapped } from './wrapped.js';

const PREAMBLE = 0x55;
const DELIMITER = 0xd5;

/** Other delimiters than Ethernet's own begin the pieces of a frame that was interrupted by a more urgent one. */
const preamble: Unwrap = (view, frame) => {
  while (frame.start < frame.end && view.getUint8(frame.start) === PREAMBLE) frame.skip(1);
  if (frame.start >= frame.end) return TOO_SHORT;
  if (view.getUint8(frame.start) !== DELIMITER)
    return { unread: 'they are pieces of preempted frames, or have no start delimiter' };
  frame.skip(1);
  return 'frame';
};

/** By their bit in the header's first byte. The last two are a short preamble and a long one. */
const NETANALYZER_ERRORS = [
  LinkError.symbol,
  LinkError.unaligned,
  CRC_ERROR,
  LinkError.tooLong,
  LinkError.delimiter,
  LinkError.tooShort,
  LinkError.preamble,
  LinkError.preamble,
];

/** The kinds of record in version 2 of the header. Version 1 has only Ethernet. */
const NetAnalyzerKind = { ethernet: 0, bufferState: 2, timeTick: 3 };
const NetAnalyzerFlag = { recovered: 1, gpioEvent: 0x100, transparent: 0x200 };

/** The header is 32 bits. From the lowest: 8 of errors or buffer state, 2 flags, 4 of version, 2 of port, 12 of length, 4 of kind. */
const netAnalyzer: Unwrap = (view, frame) => {
  if (frame.start + 4 > frame.end) return TOO_SHORT;
  const header = view.getInt32(frame.start, true);
  const version = (header >> 10) & 15;
  const kind = version === 1 ? NetAnalyzerKind.ethernet : header >>> 28;
  if (header & NetAnalyzerFlag.gpioEvent) return 'no-traffic';
  if (version > 2) return { unread: `their netANALYZER header is of version ${version}` };
  frame.port = (header >> 14) & 3;
  if (kind === NetAnalyzerKind.timeTick) return 'no-traffic';
  if (kind === NetAnalyzerKind.bufferState) return header & NetAnalyzerFlag.recovered ? 'no-traffic' : 'overflow';
  if (kind !== NetAnalyzerKind.ethernet)
    return { unread: `they are netANALYZER records of type ${kind}, and not Ethernet` };
  if (header & 0xff)
    frame.errors = NETANALYZER_ERRORS.reduce(
      (errors, error, bit) => (header & (1 << bit) ? errors | error : errors),
      0,
    );
  frame.skip(4);
  return header & NetAnalyzerFlag.transparent ? preamble(view, frame) : 'frame';
};

const ERF_HEADER = 16;
const ErfType = {
  ethernet: [2, 11, 16, 20],
  /** These have a colour or a hash in place of the loss counter. */
  coloured: [10, 11, 15, 16, 17, 19, 20],
  /** Metadata and padding. */
  noTraffic: [27, 48],
};
const ErfFlag = { portLow: 3, portHigh: 0x40, errors: 0x30 };
const ErfExtension = { follows: 0x80, flowId: 16, hostId: 17 };

/**
 * Moves past the header and its extensions. The record's type, and then each extension's, says whether another follows.
 * A file may merge several cards that each have a port 0; as in Wireshark, the first source ID and host ID tell them apart.
 */
function skipErfHeaders(view: DataView, frame: Wrapped): void {
  let [type, source, host] = [view.getUint8(frame.start + 8), 0, 0];
  frame.skip(ERF_HEADER);
  while (type & ErfExtension.follows) {
    type = frame.start + 8 <= frame.end ? view.getUint8(frame.start) : 0;
    const kind = type & ~ErfExtension.follows;
    if (kind === ErfExtension.flowId || kind === ErfExtension.hostId) source ||= view.getUint8(frame.start + 1);
    if (kind === ErfExtension.hostId)
      host ||= view.getUint16(frame.start + 2) * 2 ** 32 + view.getUint32(frame.start + 4);
    frame.skip(8);
  }
  if (source || host) frame.device = ` of source ${source}${host ? ` on host ${host.toString(16)}` : ''}`;
}

const erf: Unwrap = (view, frame) => {
  const { start } = frame;
  if (start + ERF_HEADER > frame.end) return TOO_SHORT;
  const [type, flags] = [view.getUint8(start + 8) & ~ErfExtension.follows, view.getUint8(start + 9)];
  frame.port = (flags & ErfFlag.portLow) + (flags & ErfFlag.portHigh ? 4 : 0);
  frame.dropped = ErfType.coloured.includes(type) ? 0 : view.getUint16(start + 12);
  skipErfHeaders(view, frame);
  if (ErfType.noTraffic.includes(type)) return 'no-traffic';
  if (!ErfType.ethernet.includes(type)) return { unread: `they are ERF records of type ${type}, and not Ethernet` };
  // Two bytes of padding come before the frame.
  frame.skip(2);
  if (frame.start > frame.end) return TOO_SHORT;
  frame.length = view.getUint16(start + 14);
  frame.errors = flags & ErfFlag.errors ? LinkError.other : 0;
  frame.sec = view.getUint32(start + 4, true);
  frame.nsec = Math.min(999_999_999, Math.round((view.getUint32(start, true) * 1e9) / 2 ** 32));
  return 'frame';
};

export interface RecorderLink {
  name: string;
  unwrap: Unwrap;
  /** The smallest step of the times that its headers give, if they give any. */
  tickUs?: number;
}

/** By LINKTYPE_ number. */
export const RECORDER_LINKS: Partial<Record<number, RecorderLink>> = {
  197: { name: 'ERF', unwrap: erf, tickUs: 0.001 },
  240: { name: 'netANALYZER', unwrap: netAnalyzer },
  241: { name: 'netANALYZER', unwrap: netAnalyzer },
  274: { name: 'mPacket', unwrap: preamble },
};
