import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { dataOf, ifKnown, UNKNOWN } from '../../../core/frame/datagram.js';
import type { Details } from '../../../core/listing/details.js';
import type { Entry } from '../../../core/listing/entry.js';
import { csvText } from '../../../core/support/markup.js';
import { toHex } from '../../../core/support/values.js';
import { safe } from '../../process/terminal.js';

export type Cell = string | number | bigint | boolean | undefined;
export type Column = [title: string, cell: (entry: Entry, details: Details) => Cell];

export const text = (value: string | undefined): Cell => value && csvText(safe(value));
const udp = ({ datagram }: Entry, port: number): Cell => (datagram.echoType === UNKNOWN ? ifKnown(port) : undefined);
const address = ({ datagram }: Entry, ip: number): Cell => (datagram.protocol === UNKNOWN ? undefined : formatIp(ip));

const COMMON: Column[] = [
  ['time', ({ sec, nsec }) => (sec < 0 ? undefined : `${sec}.${String(nsec).padStart(9, '0')}`)],
  ['port', ({ port }) => text(port?.port)],
  ['vl', ({ datagram }) => ifKnown(datagram.vl)],
  ['bus', ({ datagram }) => BUS_NAMES[datagram.bus]],
  ['sn', ({ datagram }) => ifKnown(datagram.sn)],
  ['src', (entry) => address(entry, entry.datagram.src)],
  ['srcPort', (entry) => udp(entry, entry.datagram.srcPort)],
  ['dst', (entry) => address(entry, entry.datagram.dst)],
  ['dstPort', (entry) => udp(entry, entry.datagram.dstPort)],
  ['size', ({ datagram }) => datagram.size],
  ['data', ({ datagram }) => toHex(dataOf(datagram))],
  ['problems', (_, { problems }) => problems?.join(' ')],
];
const FRAME: Column[] = [
  ['length', ({ length }) => length],
  ['fragmentId', (_, { fragment }) => fragment?.id],
  ['fragmentOffset', (_, { fragment }) => fragment?.offset],
  ['fragmentMore', (_, { fragment }) => fragment?.more],
  ['afdx', (_, { afdx }) => afdx ?? true],
];
const LIVE: Column[] = [
  ['fresh', (_, { fresh }) => fresh],
  ['ageMs', (_, { ageMs }) => ageMs],
  ['refresh', (_, { refresh }) => refresh],
  ['lost', (_, { lost }) => lost],
];
const EDE: Column[] = [
  ['edeSn', (_, { ede }) => ede?.sn],
  ['edeTimestamp', (_, { ede }) => ede?.timestamp],
  ['edeCrcX', (_, { ede }) => ede?.crcX],
  ['edeCrcY', (_, { ede }) => ede?.crcY],
];

const CHANGED: Column = ['changed', (_, { changed }) => changed?.join(' ')];
const NUMBER: Column = ['frame', (entry) => entry.number];

export const RESERVED_TITLES = new Set([NUMBER, ...COMMON, ...FRAME, ...LIVE, ...EDE].map(([title]) => title));

/** The cells between the time and the SN, and between the SN and the size, with their commas. */
export function flowCells(entry: Entry): [string, string] {
  const cells = (titles: string[]): string =>
    `,${COMMON.flatMap(([title, cell]) => (titles.includes(title) ? (cell(entry, {}) ?? '') : [])).join(',')},`;
  return [cells(['port', 'vl', 'bus']), cells(['src', 'srcPort', 'dst', 'dstPort'])];
}

export interface ColumnOptions {
  frames?: boolean;
  live?: boolean;
  ede?: boolean;
  changes?: boolean;
  /** Keep a spreadsheet from taking hex, such as 1e10 or 0012, for a number. */
  spreadsheet?: boolean;
}

/** The columns that a record has whatever its signals are. */
export function recordColumns({ frames, live, ede, changes, spreadsheet }: ColumnOptions): Column[] {
  const columns = [
    ...(frames ? [NUMBER, ...COMMON, ...FRAME] : COMMON),
    ...(live ? LIVE : []),
    ...(ede ? EDE : []),
    ...(changes ? [CHANGED] : []),
  ];
  return columns.map(([title, cell]) =>
    spreadsheet && ['data', 'edeCrcX', 'edeCrcY'].includes(title)
      ? [
          title,
          (entry, details) => {
            const hex = cell(entry, details);
            return hex && `0x${hex}`;
          },
        ]
      : [title, cell],
  );
}
