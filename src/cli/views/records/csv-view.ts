import { BUS_NAMES, formatIp } from '../../../core/frame/addresses.js';
import { dataOf, ifKnown, UNKNOWN } from '../../../core/frame/datagram.js';
import { detailsOf, own, type Details } from '../../../core/records/details.js';
import type { Entry, View } from '../../../core/records/entry.js';
import type { Signal } from '../../../core/signals/signal.js';
import { csvText } from '../../../core/support/markup.js';
import { toHex } from '../../../core/support/values.js';
import { out } from '../../process/output.js';
import { safe } from '../../process/terminal.js';

type Cell = string | number | bigint | boolean | undefined;
type Column = [title: string, cell: (entry: Entry, details: Details) => Cell];

const text = (value: string | undefined): Cell => value && csvText(safe(value));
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

export interface CsvOptions {
  frames?: boolean;
  live?: boolean;
  ede?: boolean;
  ports: readonly { signals: readonly Signal[] }[];
}

/** CSV with a header, and a column for each signal and for each signal's status. */
export class CsvView implements View {
  private readonly columns: Column[];

  constructor(private readonly options: CsvOptions) {
    const { frames, live, ede, ports } = options;
    const number: Column = ['frame', (entry) => entry.number];
    const columns = [...(frames ? [number, ...COMMON, ...FRAME] : COMMON), ...(live ? LIVE : []), ...(ede ? EDE : [])];
    const reserved = new Set([number, ...COMMON, ...FRAME, ...LIVE, ...EDE].map(([title]) => title));
    const signals = ports.flatMap((port) => port.signals);
    const withStatus = new Set(signals.filter((signal) => signal.status !== undefined).map((signal) => signal.name));
    for (const name of new Set(signals.map((signal) => signal.name))) {
      const title = reserved.has(name) ? `signals.${name}` : name;
      columns.push([
        title,
        (_, details) => {
          const value = own(details.signals, name);
          return typeof value === 'string' ? text(value) : value;
        },
      ]);
      if (withStatus.has(name)) columns.push([`${title}:status`, (_, details) => own(details.signalStatus, name)]);
    }
    this.columns = columns;
    out.line(columns.map(([title]) => title).join(','));
  }

  write(entry: Entry): void {
    const details = detailsOf(entry, this.options.ede ?? false);
    out.line(this.columns.map(([, cell]) => cell(entry, details) ?? '').join(','));
  }
}
