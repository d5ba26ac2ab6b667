// The definition of a record. Each field is one entry here, and JSON, CSV and the library's records all follow from it.
//
//     ageMs: { read: ({ message }) => message?.ageMs, csv: { place: 20, when: 'live' } }
//
// gives `"ageMs":1.5` in JSON, `record.ageMs` in the library, and a column in the CSV of a board's messages. A field that
// reads as undefined is left out, or is an empty cell. JSON has the fields in the order of this file.
import { describePacket } from '../daqbios/packet.js';
import { BUS_NAMES, formatIp } from '../frame/addresses.js';
import { type Datagram, dataOf, ifKnown, UNKNOWN } from '../frame/datagram.js';
import type { Frame } from '../frame/decode.js';
import { Flaw, flawCodes } from '../frame/problems.js';
import { ECHO_REQUEST, PROTOCOL_ICMP, PROTOCOL_UDP } from '../frame/sizes.js';
import { readSignals, type SignalValues } from '../signals/values.js';
import { asBuffer, toHex } from '../support/values.js';
import type { Entry } from './entry.js';

/** What is decoded from the payload, once for all the fields. */
export interface Decoded {
  values?: SignalValues;
  withEde?: boolean;
}

export interface Field {
  read: (entry: Entry, decoded: Decoded) => unknown;
  csv?: {
    /** Columns are sorted by this. Scripts count columns, so a new field takes the highest. */
    place: number;
    /** The kind of listing that has the column, if not all do. */
    when?: 'frames' | 'live' | 'ede' | 'changes';
    /** `--long` has it too. */
    long?: true;
    /** An object takes a column for each of these members, titled as in `fragmentId`. */
    members?: readonly string[];
    /** Its text is hex, which a spreadsheet must not take for a number such as 1e10. */
    hex?: true;
    /** The cell of a record without the field. */
    absent?: string;
  };
}

interface Ede {
  sn: number;
  /** In ticks of unknown length. */
  timestamp: number;
  crcX: string;
  crcY: string;
  /** The payload without its 12 EDE bytes. */
  data: string;
}

/** Boeing's EDE fields, in their inferred layout. The CRC polynomials are not public, so nothing is checked. */
function readEde(payload: Uint8Array): Ede | undefined {
  if (payload.length < 12) return undefined;
  const bytes = asBuffer(payload);
  return {
    sn: bytes.readUInt16BE(0),
    timestamp: bytes.readUIntBE(2, 6),
    crcX: toHex(bytes.subarray(-4, -2)),
    crcY: toHex(bytes.subarray(-2)),
    data: toHex(bytes.subarray(8, -4)),
  };
}

const IP_PROTOCOLS = new Map([
  [PROTOCOL_UDP, 'udp'],
  [PROTOCOL_ICMP, 'icmp'],
  [6, 'tcp'],
]);
const ETHER_TYPES = new Map([
  [0x0806, 'arp'],
  [0x86dd, 'ipv6'],
  [0x88cc, 'lldp'],
  [UNKNOWN, 'unknown'],
]);

const protocolName = ({ protocol, etherType }: Frame): string =>
  protocol === UNKNOWN
    ? (ETHER_TYPES.get(etherType) ?? `ethertype-0x${etherType.toString(16)}`)
    : (IP_PROTOCOLS.get(protocol) ?? `ip-${protocol}`);
const address = ({ protocol }: Datagram, ip: number): string | undefined =>
  protocol === UNKNOWN ? undefined : formatIp(ip);
const udpPort = ({ protocol, echoType }: Datagram, port: number): number | undefined =>
  protocol === UNKNOWN || echoType !== UNKNOWN ? undefined : ifKnown(port);

/** The fields that every record starts with. The templates of cli/views/records know which of them vary within a flow. */
const BASICS = {
  frame: {
    read: ({ frame, number }) => (frame && number > 0 ? number : undefined),
    csv: { place: 1, when: 'frames', long: true },
  },
  /** A double cannot hold nanoseconds, so the text formats print `sec` and `nsec`. */
  time: { read: ({ sec, nsec }) => (sec < 0 ? undefined : sec + nsec / 1e9), csv: { place: 2, long: true } },
  port: { read: ({ port }) => port?.port, csv: { place: 3, long: true } },
  vl: { read: ({ datagram }) => ifKnown(datagram.vl), csv: { place: 4, long: true } },
  bus: { read: ({ datagram }) => BUS_NAMES[datagram.bus], csv: { place: 5, long: true } },
  sn: { read: ({ datagram }) => ifKnown(datagram.sn), csv: { place: 6, long: true } },
  src: { read: ({ datagram }) => address(datagram, datagram.src), csv: { place: 7 } },
  srcPort: { read: ({ datagram }) => udpPort(datagram, datagram.srcPort), csv: { place: 8 } },
  dst: { read: ({ datagram }) => address(datagram, datagram.dst), csv: { place: 9 } },
  dstPort: { read: ({ datagram }) => udpPort(datagram, datagram.dstPort), csv: { place: 10 } },
  size: { read: ({ datagram }) => datagram.size, csv: { place: 11 } },
  length: { read: ({ frame, length }) => frame && length, csv: { place: 14, when: 'frames' } },
  data: { read: ({ datagram }) => dataOf(datagram), csv: { place: 12, hex: true } },
} satisfies Record<string, Field>;

/** The fields that only some records have. A new field goes here. */
const DETAILS = {
  afdx: {
    read: ({ frame }) => (frame?.afdx === false ? false : undefined),
    csv: { place: 18, when: 'frames', absent: 'true' },
  },
  protocol: { read: ({ frame }) => (frame?.afdx === false ? protocolName(frame) : undefined) },
  daqbios: {
    read: ({ frame }) =>
      frame?.afdx === false && frame.protocol === PROTOCOL_UDP && frame.fragmentOffset === 0
        ? describePacket(asBuffer(dataOf(frame)))
        : undefined,
  },
  fragment: {
    read: ({ frame }) =>
      frame?.isFragment ? { id: frame.ipId, offset: frame.fragmentOffset, more: frame.moreFragments } : undefined,
    csv: { place: 15, when: 'frames', members: ['id', 'offset', 'more'] },
  },
  icmp: {
    read: ({ datagram: { echoType, srcPort, dstPort } }) =>
      echoType === UNKNOWN
        ? undefined
        : { type: echoType === ECHO_REQUEST ? 'request' : 'reply', id: srcPort, sequence: dstPort },
  },
  fresh: { read: ({ message }) => message?.fresh, csv: { place: 19, when: 'live', long: true } },
  ageMs: { read: ({ message }) => message?.ageMs, csv: { place: 20, when: 'live', long: true } },
  refresh: { read: ({ refresh }) => refresh, csv: { place: 21, when: 'live', long: true } },
  lost: {
    read: ({ message }) => (message?.lost === 0 ? undefined : message?.lost),
    csv: { place: 22, when: 'live', long: true },
  },
  // In CSV, each signal has columns of its own, after all these.
  signals: { read: (_, { values }) => values?.signals },
  signalStatus: { read: (_, { values }) => values?.signalStatus },
  signalLabels: { read: (_, { values }) => values?.signalLabels },
  outOfRange: { read: (_, { values }) => values?.outOfRange },
  changed: { read: ({ changed }) => changed, csv: { place: 27, when: 'changes' } },
  ede: {
    read: ({ frame, datagram, flaws }, { withEde }): Ede | undefined =>
      withEde &&
      (!frame || (frame.afdx && !frame.isFragment)) &&
      datagram.echoType === UNKNOWN &&
      !(flaws & Flaw.snapped)
        ? readEde(dataOf(datagram))
        : undefined,
    csv: { place: 23, when: 'ede', members: ['sn', 'timestamp', 'crcX', 'crcY'], hex: true },
  },
  problems: { read: ({ flaws }) => (flaws === 0 ? undefined : flawCodes(flaws)), csv: { place: 13, long: true } },
} satisfies Record<string, Field>;

/** Whether a record has details that the others of its flow may lack. A new field of that kind must be tested for here. */
export const hasOwnDetails = ({ flaws, changed, refresh, message }: Entry): boolean =>
  flaws !== 0 ||
  changed !== undefined ||
  refresh !== undefined ||
  (message !== undefined && (message.ageMs !== undefined || message.lost > 0));

export type FieldName = keyof typeof BASICS | keyof typeof DETAILS;
type NamedField = Field & { name: FieldName };
type ValuesOf<Table extends Record<string, Field>> = { [Name in keyof Table]?: ReturnType<Table[Name]['read']> };

const listOf = (table: Record<string, Field>): NamedField[] =>
  Object.entries(table).map(([name, { read, csv }]) => ({ name: name as FieldName, read, csv }));
export const BASIC_FIELDS = listOf(BASICS);
export const DETAIL_FIELDS = listOf(DETAILS);
export const FIELDS = [...BASIC_FIELDS, ...DETAIL_FIELDS];

export const memberTitle = (name: string, member: string): string =>
  name + member.charAt(0).toUpperCase() + member.slice(1);

export function decodePayload({ port, frame, datagram }: Entry, withEde = false): Decoded {
  const hasSignals = port !== undefined && port.signals.length > 0 && !frame?.isFragment;
  return { values: hasSignals ? readSignals(port.signals, dataOf(datagram)) : undefined, withEde };
}

/** An object of those fields that the record has. */
export function readFields(fields: NamedField[], entry: Entry, decoded: Decoded): Record<string, unknown> {
  const values: Record<string, unknown> = {};
  for (const { name, read } of fields) {
    const value = read(entry, decoded);
    if (value !== undefined) values[name] = value;
  }
  return values;
}

export type Details = ValuesOf<typeof DETAILS>;
export const basicsOf = (entry: Entry): ValuesOf<typeof BASICS> => readFields(BASIC_FIELDS, entry, {});
export const detailsOf = (entry: Entry, withEde = false): Details =>
  readFields(DETAIL_FIELDS, entry, decodePayload(entry, withEde));
