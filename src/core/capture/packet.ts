import type { RawFrame } from '../frame/decode.js';
import { AfdxError } from '../support/errors.js';
import { copyOf } from '../support/values.js';
import type { CaptureInterface, Recording } from './interface.js';

/** The errors that a recorder can mark on a frame, by their bit in pcapng's packet flags. */
export const CRC_ERROR = 1 << 24;
export const LinkError = {
  /** pcapng leaves this bit free. It stands for an error that the recorder does not name. */
  other: 1 << 16,
  tooLong: 1 << 25,
  tooShort: 1 << 26,
  gap: 1 << 27,
  unaligned: 1 << 28,
  delimiter: 1 << 29,
  preamble: 1 << 30,
  symbol: 1 << 31,
} as const;
export const RECORDER_ERRORS = [
  { bit: LinkError.tooLong, name: 'too long' },
  { bit: LinkError.tooShort, name: 'too short' },
  { bit: LinkError.gap, name: 'wrong inter-frame gap' },
  { bit: LinkError.unaligned, name: 'unaligned' },
  { bit: LinkError.delimiter, name: 'start delimiter error' },
  { bit: LinkError.preamble, name: 'preamble error' },
  { bit: LinkError.symbol, name: 'symbol error' },
  { bit: LinkError.other, name: 'receive error' },
] as const;

/** One captured packet. Its bytes are valid until the capture is next asked for more. */
export class Packet implements RawFrame {
  readonly linkType: number;
  readonly bus: number;
  /** From 1. */
  number = 0;
  /** False for a pcapng simple packet, which has no time and is given that of the packet before it. */
  timed = true;
  /** The error bits that the recorder set: CRC_ERROR, RECORDER_ERRORS, or others of its own. */
  errors = 0;
  /** How many packets its interface dropped just before it. */
  dropped = 0;
  /** What makes up for the clock's steps back before this packet, and how many there were. See clock-steps.ts. */
  shiftUs = 0;
  epoch = 0;

  constructor(
    readonly source: CaptureInterface,
    public bytes: Uint8Array,
    public start: number,
    public captured: number,
    public length: number,
    public sec: number,
    public nsec: number,
  ) {
    this.linkType = source.linkType;
    this.bus = source.bus;
  }

  get damaged(): boolean {
    return (this.errors & CRC_ERROR) !== 0;
  }

  get linkError(): boolean {
    return (this.errors & ~CRC_ERROR) !== 0;
  }

  /** A packet that stays valid, with all that its recorder said of it. */
  copy(): Packet {
    const { source, captured, length, sec, nsec } = this;
    const own = { bytes: copyOf(this.bytes, this.start, captured), start: 0 };
    return Object.assign(new Packet(source, own.bytes, 0, captured, length, sec, nsec), this, own);
  }
}

/** A packet's time as it was stamped, good to a quarter of a microsecond. */
export const unixUs = ({ sec, nsec }: Packet): number => sec * 1e6 + nsec / 1000;

export interface PacketSink {
  add(packet: Packet): void;
  /** A pcap file or a pcapng section begins. */
  begin(recording: Recording): void;
  describe(source: CaptureInterface): void;
  /** A packet that cannot be read. `why` ends a sentence such as "3 packets are not read: …". */
  unread(why: string): void;
  /** Something about the file for its reader to know: damage that was stepped over, or with no code, only a remark. */
  note(message: string, code?: 'capture-damaged' | 'capture-drops'): void;
}

export interface RecordSink extends PacketSink {
  /** The packets come from a pipe, so none may wait for the next. */
  readonly isLive: boolean;
  /**
   * Takes ordinary little-endian records many at a time, which is several times quicker, and returns where the first other one is.
   * It may take none. `sources` are a pcapng section's interfaces, or a pcap file's one.
   */
  takeOrdinary(format: 'pcap' | 'pcapng', sources: readonly CaptureInterface[], start: number, end: number): number;
  /** The time of the latest packet that has one. */
  readonly latest: { sec: number; nsec: number } | undefined;
}

/** What a user can say of how files are to be read. */
export interface FileOptions {
  macPrefix: number;
  /** Only these interfaces, by name or number. */
  interfaces?: readonly string[];
  /** For a recording whose times have none. */
  year?: number;
  /** These files are only some of those that `interfaces` is about, so none need match. */
  anyInterface?: boolean;
  /** By VL, 0 for those whose frames nobody will look at. The reader may then skip them, though it need not. */
  onlyVls?: Uint8Array;
}

export interface FormatParser {
  /** Gives the sink each whole record from `start` on, and returns where the first incomplete one begins. */
  parse(bytes: Uint8Array, start: number, end: number, sink: RecordSink): number;
  /** For a parser that looks ahead: the same, when no more will come. */
  finish?(bytes: Uint8Array, start: number, end: number, sink: RecordSink): number;
}

/** The longest packet that libpcap and Wireshark will read. */
export const MAX_PACKET = 262_144;

export function damagedCapture(cause: string): AfdxError {
  return new AfdxError(
    'bad-capture',
    cause,
    'the file is damaged from there on: copy it again, in binary mode, or record it again',
  );
}
