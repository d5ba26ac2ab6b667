import type { BusName } from '../frame/addresses.js';
import type { FlawCode } from '../frame/problems.js';
import type { SignalStatus } from '../signals/signal.js';
import { valuesAsInJson } from '../signals/values.js';
import { copyOf } from '../support/values.js';
import type { Entry } from './entry.js';
import { decodePayload, type FieldName, FIELDS, readFields } from './fields.js';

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

/** The compiler refuses this while a field of fields.ts is not described above. The library never has these three. */
type Described = Pick<MessageRecord & FrameRecord, Exclude<FieldName, 'refresh' | 'changed' | 'ede'>>;

/** The signals come last, once their values have been converted. */
const OTHER_FIELDS = FIELDS.filter(({ name }) => name !== 'signals');

/** An entry as data that shares nothing with it. */
export function toRecord(entry: Entry): MessageRecord & Partial<FrameRecord> {
  const { bytes, dataStart, dataSize } = entry.datagram;
  const decoded = decodePayload(entry);
  const record = readFields(OTHER_FIELDS, entry, decoded) as unknown as Described;
  record.data = copyOf(bytes, dataStart, dataSize);
  if (decoded.values) record.signals = valuesAsInJson(decoded.values.signals);
  return record;
}
