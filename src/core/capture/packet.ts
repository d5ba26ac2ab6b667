import type { RawFrame } from '../frame/decode.js';
import { AfdxError } from '../support/errors.js';

export interface CaptureInterface {
  linkType: number;
  name?: string;
  /** Whether the file says that frames end in an FCS, if it says. */
  declaresFcs?: boolean;
  /** The bus, for the interfaces of our own recordings; else UNKNOWN. */
  bus: number;
  /** Its place among the interfaces of its section. */
  index: number;
}

/** How our recordings name buses A and B. */
export const BUS_INTERFACE_NAMES = ['afdx-A', 'afdx-B'] as const;

/** One captured packet. Its bytes are valid until the capture is next asked for more input. */
export class Packet implements RawFrame {
  readonly linkType: number;
  readonly bus: number;
  /** From 1. */
  number = 0;
  /** False for a pcapng simple packet, which has no time and stands at that of the packet before it. */
  timed = true;
  damaged = false;

  constructor(
    readonly source: CaptureInterface,
    public bytes: Uint8Array,
    public start: number,
    readonly captured: number,
    readonly length: number,
    readonly sec: number,
    readonly nsec: number,
  ) {
    this.linkType = source.linkType;
    this.bus = source.bus;
  }
}

export function isEarlier(one: Packet, other: Packet): boolean {
  return one.sec < other.sec || (one.sec === other.sec && one.nsec < other.nsec);
}

export interface PacketSink {
  add(packet: Packet): void;
  /** The current section has this many interfaces; 0 starts a new section. */
  interfaces(count: number): void;
}

export interface FormatParser {
  /** Gives the sink each whole record from `start` on, and returns where the first incomplete one begins. */
  parse(bytes: Uint8Array, start: number, end: number, sink: PacketSink): number;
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
