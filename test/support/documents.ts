// A made-up aircraft, written once as XML and in many ways as the tables that people keep. It uses none of the product's code.
import type { Configuration } from '../../src/core/config/model.js';
import { itemAt } from './present.js';
import { port, range, signal, vl, xml } from './xml.js';

type Random = () => number;
/** An empty cell is an empty string. */
type Cell = string | number;
type SignalType = 'uint16' | 'int16' | 'int32' | 'uint32' | 'float32';

// The fields of these three are the attributes of the XML.

interface DrawnSignal {
  name: string;
  type: SignalType;
  offset: number;
  bit?: number;
  bits?: number;
  scale?: number;
  bias?: number;
  unit?: string;
}

interface DrawnPort {
  name: string;
  port_type: string;
  d_size: number;
  period: number;
  src_ip_address: string;
  src_port: number;
  dest_port: number;
  signals: DrawnSignal[];
}

interface DrawnVl {
  vlid: number;
  direction: string;
  bag: number;
  LMax: number;
  network_select: string;
  ports: DrawnPort[];
}

interface Heading {
  title: string;
  unit?: string;
}

interface Column<T> extends Heading {
  cell: (one: T) => Cell | undefined;
}

interface Columns {
  vl: Column<DrawnVl>[];
  port: Column<DrawnPort>[];
  signal: Column<DrawnSignal>[];
}

const pickFrom =
  (random: Random) =>
  <T>(list: readonly [T, ...T[]]) =>
    list[Math.floor(random() * list.length)] as T;
const shuffled = <T>(list: readonly T[], random: Random) =>
  list
    .map((item) => ({ rank: random(), item }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);

export function drawAircraft(random: Random, { vls = 4, ports = 2, signals = 3 } = {}): DrawnVl[] {
  const pick = pickFrom(random);
  return range(vls, (v) => ({
    vlid: 100 + v,
    direction: pick(['read', 'write']),
    bag: vls > 50 ? 128 : pick([2, 8, 32]),
    LMax: pick([200, 400]),
    network_select: pick(['AB', 'AB', 'A', 'B']),
    ports: range(ports, (p) => ({
      name: `MSG_${v}_${p}`,
      port_type: 'Sampling',
      d_size: 4 * signals + 8,
      period: vls > 50 ? 1000 : pick([100, 250, 500]),
      src_ip_address: `10.1.${1 + (v % 200)}.1`,
      src_port: 2000 + p,
      dest_port: 3000 + p,
      signals: range(signals, (s) => {
        const type = pick<SignalType>(['uint16', 'int16', 'int32', 'uint32', 'float32']);
        const isInteger = type !== 'float32';
        const field = isInteger && random() < 0.4 ? { bit: pick([0, 3, 5]), bits: pick([2, 7, 11]) } : {};
        const scaling =
          isInteger && random() < 0.6 ? { scale: pick([0.5, 2 ** -7, 10]), bias: pick([undefined, -40]) } : {};
        return {
          name: `Value ${v}.${p}.${s}`,
          type,
          offset: 4 + 4 * s,
          ...field,
          ...scaling,
          unit: pick([undefined, 'kt', '°C']),
        };
      }),
    })),
  }));
}

export const aircraftXml = (aircraft: DrawnVl[]) =>
  xml(
    aircraft.map(({ ports, ...own }) =>
      vl(own, ...ports.map(({ signals, ...rest }) => port(rest, ...signals.map((one) => signal({ ...one }))))),
    ),
  );

const TYPE_WORDS = [
  { uint16: 'uint16', int16: 'int16', int32: 'int32', uint32: 'uint32', float32: 'float32' },
  { uint16: 'U16', int16: 'S16', int32: 'S32', uint32: 'U32', float32: 'REAL' },
  { uint16: 'uint16_t', int16: 'int16_t', int32: 'int32_t', uint32: 'uint32_t', float32: 'Single' },
] as const;

/** The columns of one way of writing, by level: each is a title, maybe a unit, and how to get its cell. */
function drawColumns(random: Random): Columns {
  const pick = pickFrom(random);
  const [directions, types, both] = [
    pick([
      ['Rx', 'Tx'],
      ['IN', 'OUT'],
      ['Receive', 'Transmit'],
    ]),
    pick<Record<SignalType, string>>(TYPE_WORDS),
    pick(['AB', 'A&B', 'Both', 'A+B']),
  ];
  const [id, power] = [
    pick<(n: number) => Cell>([(n) => n, (n) => `0x${n.toString(16)}`, (n) => `VL${n}`]),
    pick<Cell>([2 ** -7, '1/128', '2^-7']),
  ];
  const column = <T>(titles: string, cell: Column<T>['cell'], unit?: string): Column<T> => {
    const choices = titles.split('|');
    return { title: itemAt(choices, Math.floor(random() * choices.length)), cell, unit };
  };
  return {
    vl: [
      column('VL ID|Virtual Link ID|VL No.|VL_Identifier', (one) => id(one.vlid)),
      column('Direction|Tx/Rx|I/O', (one) => directions[Number(one.direction === 'write')]),
      pick<Column<DrawnVl>>([column('BAG', (one) => one.bag, 'ms'), column('BAG', (one) => 1000 * one.bag, 'µs')]),
      column('Lmax|Max frame size|Smax', (one) => one.LMax, 'bytes'),
      column('Network|Network select', (one) => (one.network_select === 'AB' ? both : one.network_select)),
    ],
    port: [
      column('Port name|Message name|AFDX Port Name', (one) => one.name),
      column('Port type|Transfer mode', (one) => one.port_type),
      column('Message size|Payload length', (one) => one.d_size, 'bytes'),
      pick<Column<DrawnPort>>([
        column('Period|Cycle time', (one) => one.period, 'ms'),
        column('Period', (one) => one.period / 1000, 's'),
        column('Refresh rate', (one) => 1000 / one.period, 'Hz'),
      ]),
      column('Source IP|Src IP address', (one) => one.src_ip_address),
      column('Source UDP port|UDP Src', (one) => one.src_port),
      column('Destination UDP port|Dst Port', (one) => one.dest_port),
    ],
    signal: [
      column('Signal name|Parameter|Signal', (one) => one.name),
      column('Data type|Signal type|Encoding', (one) => types[one.type]),
      column('Byte offset|Start byte', (one) => one.offset),
      ...pick<Column<DrawnSignal>[]>([
        [column('MSB', (one) => one.bits && (one.bit ?? 0) + one.bits - 1), column('LSB', (one) => one.bit)],
        [column('Start bit|First bit', (one) => one.bit), column('Length', (one) => one.bits, 'bits')],
      ]),
      column('Resolution|Scale factor|LSB weight', (one) => (one.scale === 2 ** -7 ? power : one.scale)),
      column('Bias|Offset', (one) => one.bias),
      column('Unit|Units|Eng. unit', (one) => one.unit),
    ],
  };
}

function titleRows(columns: Heading[], random: Random) {
  const pick = pickFrom(random);
  const inCase = pick<(text: string) => string>([
    (text) => text,
    (text) => text.toUpperCase(),
    (text) => text.toLowerCase(),
  ]);
  const [titles, units] = [columns.map(({ title }) => inCase(title)), columns.map(({ unit }) => unit ?? '')];
  const joined = (between: string) => [
    titles.map((title, i) => (units[i] ? `${title}${between}(${units[i]})` : title)),
  ];
  return pick([
    joined(' '),
    joined('\n'),
    ...(units.some(Boolean)
      ? [
          [titles, units],
          [units, titles],
        ]
      : []),
  ]);
}

/** The aircraft as sheets of rows: one table, or a table for each level, on one sheet or on three. */
export function drawSheets(
  aircraft: DrawnVl[],
  random: Random,
  shape = pickFrom(random)(['flat', 'filled down', 'stacked', 'three sheets']),
) {
  const columns = drawColumns(random);
  const cells = <T>(level: Column<T>[], one: T | undefined, count?: number) =>
    level.slice(0, count).map(({ cell }) => (one && cell(one)) ?? '');
  const note = { title: 'Comments' };
  const table = (heading: string, all: Heading[], rows: Cell[][]): Cell[][] => [
    [heading],
    [],
    ...titleRows([...all, note], random),
    ...rows.map((row) => [...row, random() < 0.2 ? 'see note 2; "TBC"' : '']),
    [],
    ['Note 1: all values are provisional'],
  ];
  const ports = aircraft.flatMap((one) => one.ports.map((own) => [one, own] as const));
  const signals = ports.flatMap(([one, own]) => own.signals.map((last) => [one, own, last] as const));
  if (shape === 'flat' || shape === 'filled down') {
    const rows = signals.map(([one, own, last]) => {
      const isFirst = shape === 'flat' || last === own.signals[0];
      return [
        ...cells(columns.vl, isFirst && (shape === 'flat' || own === one.ports[0]) ? one : undefined),
        ...cells(columns.port, isFirst ? own : undefined),
        ...cells(columns.signal, last),
      ];
    });
    return [
      {
        name: 'ICD',
        rows: table(
          'Interface control document',
          [...columns.vl, ...columns.port, ...columns.signal],
          shape === 'flat' ? shuffled(rows, random) : rows,
        ),
      },
    ];
  }
  const sheets = [
    {
      name: 'VLs',
      rows: table(
        'Virtual links',
        columns.vl,
        aircraft.map((one) => cells(columns.vl, one)),
      ),
    },
    {
      name: 'Ports',
      rows: table(
        'Ports',
        [itemAt(columns.vl, 0), ...columns.port],
        shuffled(ports, random).map(([one, own]) => [...cells(columns.vl, one, 1), ...cells(columns.port, own)]),
      ),
    },
    {
      name: 'Signals',
      rows: table(
        'Signals',
        [itemAt(columns.port, 0), ...columns.signal],
        shuffled(signals, random).map(([, own, last]) => [
          ...cells(columns.port, own, 1),
          ...cells(columns.signal, last),
        ]),
      ),
    },
  ];
  return shape === 'stacked'
    ? [{ name: 'ICD', rows: sheets.flatMap(({ rows }) => [...rows, []]) }]
    : shuffled(sheets, random);
}

export function toCsv(rows: Cell[][], delimiter = ',', eol = '\n') {
  const cell = (value: Cell) => {
    const text = typeof value === 'number' && delimiter === ';' ? String(value).replace('.', ',') : String(value);
    return /[",;\t\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(cell).join(delimiter) + eol).join('');
}

/** A configuration without what only the order of its rows decides. */
export const inAnyOrder = ({ vls }: Configuration) =>
  vls
    .toSorted((a, b) => a.id - b.id)
    .map((one) => ({
      ...one,
      ports: one.ports
        .toSorted((a, b) => (a.dstPort ?? 0) - (b.dstPort ?? 0))
        .map((own) => ({ ...own, id: 0, signals: own.signals.toSorted((a, b) => a.offset - b.offset) })),
    }));
