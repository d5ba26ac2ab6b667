// The link types that put a recorder's own header before each Ethernet frame.
import { CRC_ERROR, LinkError } from '../packet.js';
import { TOO_SHORT, type Unwrap } from './wrapped.js';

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

const netAnalyzer: Unwrap = (view, frame) => {
  if (frame.start + 4 > frame.end) return TOO_SHORT;
  const header = view.getInt32(frame.start, true);
  // Events of its input pins, and other kinds of record.
  if (header & 0x100 || header >>> 28 !== 0) return 'no-traffic';
  if (header & 0xff)
    frame.errors = NETANALYZER_ERRORS.reduce(
      (errors, error, bit) => (header & (1 << bit) ? errors | error : errors),
      0,
    );
  frame.port = (header >> 14) & 3;
  frame.skip(4);
  return header & 0x200 ? preamble(view, frame) : 'frame';
};

const ERF_HEADER = 16;
const Erf = { ethernet: 2, coloured: [11, 16, 20], noTraffic: [27, 48], extended: 0x80, errors: 0x30 };

const erf: Unwrap = (view, frame) => {
  const { start } = frame;
  if (start + ERF_HEADER > frame.end) return TOO_SHORT;
  const [type, flags] = [view.getUint8(start + 8) & ~Erf.extended, view.getUint8(start + 9)];
  if (Erf.noTraffic.includes(type)) return 'no-traffic';
  if (type !== Erf.ethernet && !Erf.coloured.includes(type))
    return { unread: `they are ERF records of type ${type}, and not Ethernet` };
  // The type, and then each extension header, says whether another follows. Two bytes of padding come after them.
  let at = start + ERF_HEADER;
  for (let mark = start + 8; mark < frame.end && view.getUint8(mark) & Erf.extended; at += 8) mark = at;
  if (at + 2 > frame.end) return TOO_SHORT;
  frame.start = at + 2;
  frame.length = view.getUint16(start + 14);
  frame.port = flags & 3;
  frame.errors = flags & Erf.errors ? LinkError.other : 0;
  frame.lost = type === Erf.ethernet ? view.getUint16(start + 12) : 0;
  frame.sec = view.getUint32(start + 4, true);
  frame.nsec = Math.min(999_999_999, Math.round((view.getUint32(start, true) * 1e9) / 2 ** 32));
  return 'frame';
};

export interface RecorderLink {
  /** Its LINKTYPE_ number. */
  code: number;
  name: string;
  unwrap: Unwrap;
  /** The smallest step of the times that its headers give, if they give any. */
  tickUs?: number;
}

const RECORDER_LINKS: readonly RecorderLink[] = [
  { code: 197, name: 'ERF', unwrap: erf, tickUs: 0.001 },
  { code: 240, name: 'netANALYZER', unwrap: netAnalyzer },
  { code: 241, name: 'netANALYZER', unwrap: netAnalyzer },
  { code: 274, name: 'mPacket', unwrap: preamble },
];

export const recorderLinkOf = (code: number): RecorderLink | undefined =>
  RECORDER_LINKS.find((link) => link.code === code);
