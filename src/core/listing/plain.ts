import { BUS_NAMES, type BusName, formatIp } from '../frame/addresses.js';
import { UNKNOWN } from '../frame/datagram.js';
import type { FlawCode } from '../frame/problems.js';
import { asInJson } from '../signals/field.js';
import type { SignalStatus } from '../signals/signal.js';
import { copyOf } from '../support/values.js';
import { detailsOf, hasDetails } from './details.js';
import type { Entry } from './entry.js';

/** What messages and frames have in common. A field that the source cannot know is left out. */
interface TrafficRecord {
  /** Unix seconds. For a message, this and its `bus` and `sn` are those of the frame that completed it. */
  time?: number;
  /** The port's name, where there is a configuration. */
  port?: string;
  vl?: number;
  bus?: BusName;
  /** The sequence number. */
  sn?: number;
  src?: string;
  srcPort?: number;
  dst?: string;
  dstPort?: number;
  /** The payload's length on the wire. `data` is shorter only if a capture cut it. */
  size: number;
  data: Uint8Array;
  /** For ICMP echo, in place of the UDP ports. */
  icmp?: { type: 'request' | 'reply'; id: number; sequence: number };
  /** By name. Integers of over 48 bits, NaN and the infinities are strings, and opaque bytes are hex. */
  signals?: Record<string, number | boolean | string>;
  signalStatus?: Record<string, SignalStatus>;
  /** The name of each value that has one, by signal. */
  signalLabels?: Record<string, string>;
  /** The signals whose values lie outside their min and max. */
  outOfRange?: string[];
  /** What is wrong with it, if anything. */
  problems?: FlawCode[];
}

/** A message, as `recv --json` and `pcap decode --messages --json` print it. */
export interface MessageRecord extends TrafficRecord {
  /** Sampling reads: it had not been read since it arrived, and its age. */
  fresh?: boolean;
  ageMs?: number;
  /** How many messages this port lost to overflow before this one. */
  lost?: number;
}

/** A frame, as `pcap decode --json` prints it. */
export interface FrameRecord extends TrafficRecord {
  /** Its number in the capture, from 1. */
  frame?: number;
  /** The whole frame's bytes, as captured. */
  length: number;
  fragment?: { id: number; offset: number; more: boolean };
  /** Present on a packet that is not AFDX, with what it is. */
  afdx?: false;
  protocol?: string;
  daqbios?: string;
}

/** An entry as data that shares nothing with it. The fields are those that views/records/json-view.ts writes. */
export function toRecord(entry: Entry): MessageRecord & Partial<FrameRecord> {
  const { datagram, frame, port, sec, nsec, number } = entry;
  const { vl, bus, sn, protocol, srcPort, dstPort, echoType } = datagram;
  const record: Partial<MessageRecord & FrameRecord> = {};
  if (frame && number > 0) record.frame = number;
  if (sec >= 0) record.time = sec + nsec / 1e9;
  if (port?.port !== undefined) record.port = port.port;
  if (vl !== UNKNOWN) record.vl = vl;
  if (bus !== UNKNOWN) record.bus = BUS_NAMES[bus];
  if (sn !== UNKNOWN) record.sn = sn;
  if (protocol !== UNKNOWN) {
    const udp = echoType === UNKNOWN && srcPort !== UNKNOWN;
    record.src = formatIp(datagram.src);
    if (udp) record.srcPort = srcPort;
    record.dst = formatIp(datagram.dst);
    if (udp) record.dstPort = dstPort;
  }
  record.size = datagram.size;
  if (frame) record.length = entry.length;
  record.data = copyOf(datagram.bytes, datagram.dataStart, datagram.dataSize);
  if (hasDetails(entry)) {
    const { signals, ...others } = detailsOf(entry, false);
    Object.assign(
      record,
      Object.fromEntries(Object.entries<unknown>(others).filter(([, value]) => value !== undefined)),
    );
    if (signals)
      record.signals = Object.fromEntries(Object.entries(signals).map(([name, value]) => [name, asInJson(value)]));
  }
  return record as MessageRecord;
}
