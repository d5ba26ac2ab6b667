// A made-up aircraft, written once as XML and in many ways as the tables that people keep. It uses nothing of the product.
import { port, range, signal, vl, xml } from './xml.js';

const pickFrom = (random) => (list) => list[Math.floor(random() * list.length)];
const shuffled = (list, random) =>
  list
    .map((item) => [random(), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

export function drawAircraft(random, { vls = 4, ports = 2, signals = 3 } = {}) {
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
        const type = pick(['uint16', 'int16', 'int32', 'uint32', 'float32']);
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

export const aircraftXml = (aircraft) =>
  xml(
    aircraft.map(({ ports, ...own }) =>
      vl(own, ...ports.map(({ signals, ...rest }) => port(rest, ...signals.map(signal)))),
    ),
  );

const TYPE_WORDS = [
  { uint16: 'uint16', int16: 'int16', int32: 'int32', uint32: 'uint32', float32: 'float32' },
  { uint16: 'U16', int16: 'S16', int32: 'S32', uint32: 'U32', float32: 'REAL' },
  { uint16: 'uint16_t', int16: 'int16_t', int32: 'int32_t', uint32: 'uint32_t', float32: 'Single' },
];

/** The columns of one way of writing, by level: each is a title, maybe a unit, and how to get its cell. */
function drawColumns(random) {
  const pick = pickFrom(random);
  const [directions, types, both] = [
    pick([
      ['Rx', 'Tx'],
      ['IN', 'OUT'],
      ['Receive', 'Transmit'],
    ]),
    pick(TYPE_WORDS),
    pick(['AB', 'A&B', 'Both', 'A+B']),
  ];
  const [id, power] = [
    pick([(n) => n, (n) => `0x${n.toString(16)}`, (n) => `VL${n}`]),
    pick([2 ** -7, '1/128', '2^-7']),
  ];
  const column = (titles, cell, unit) => ({ title: pick(titles.split('|')), cell, unit });
  return {
    vl: [
      column('VL ID|Virtual Link ID|VL No.|VL_Identifier', (one) => id(one.vlid)),
      column('Direction|Tx/Rx|I/O', (one) => directions[Number(one.direction === 'write')]),
      pick([column('BAG', (one) => one.bag, 'ms'), column('BAG', (one) => 1000 * one.bag, 'µs')]),
      column('Lmax|Max frame size|Smax', (one) => one.LMax, 'bytes'),
      column('Network|Network select', (one) => (one.network_select === 'AB' ? both : one.network_select)),
    ],
    port: [
      column('Port name|Message name|AFDX Port Name', (one) => one.name),
      column('Port type|Transfer mode', (one) => one.port_type),
      column('Message size|Payload length', (one) => one.d_size, 'bytes'),
      pick([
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
      ...pick([
        [column('MSB', (one) => one.bits && one.bit + one.bits - 1), column('LSB', (one) => one.bit)],
        [column('Start bit|First bit', (one) => one.bit), column('Length', (one) => one.bits, 'bits')],
      ]),
      column('Resolution|Scale factor|LSB weight', (one) => (one.scale === 2 ** -7 ? power : one.scale)),
      column('Bias|Offset', (one) => one.bias),
      column('Unit|Units|Eng. unit', (one) => one.unit),
    ],
  };
}

function titleRows(columns, random) {
  const pick = pickFrom(random);
  const inCase = pick([(text) => text, (text) => text.toUpperCase(), (text) => text.toLowerCase()]);
  const [titles, units] = [columns.map(({ title }) => inCase(title)), columns.map(({ unit }) => unit ?? '')];
  const joined = (between) => [titles.map((title, i) => (units[i] ? `${title}${between}(${units[i]})` : title))];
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
  aircraft,
  random,
  shape = pickFrom(random)(['flat', 'filled down', 'stacked', 'three sheets']),
) {
  const columns = drawColumns(random);
  const cells = (level, one, count) => columns[level].slice(0, count).map(({ cell }) => (one && cell(one)) ?? '');
  const note = { title: 'Comments' };
  const table = (heading, all, rows) => [
    [heading],
    [],
    ...titleRows([...all, note], random),
    ...rows.map((row) => [...row, random() < 0.2 ? 'see note 2; "TBC"' : '']),
    [],
    ['Note 1: all values are provisional'],
  ];
  const ports = aircraft.flatMap((one) => one.ports.map((own) => [one, own]));
  const signals = ports.flatMap(([one, own]) => own.signals.map((last) => [one, own, last]));
  if (shape === 'flat' || shape === 'filled down') {
    const rows = signals.map(([one, own, last]) => {
      const isFirst = shape === 'flat' || last === own.signals[0];
      return [
        ...cells('vl', isFirst && (shape === 'flat' || own === one.ports[0]) ? one : undefined),
        ...cells('port', isFirst ? own : undefined),
        ...cells('signal', last),
      ];
    });
    return [
      {
        name: 'ICD',
        rows: table(
          'Interface control document',
          Object.values(columns).flat(),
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
        aircraft.map((one) => cells('vl', one)),
      ),
    },
    {
      name: 'Ports',
      rows: table(
        'Ports',
        [columns.vl[0], ...columns.port],
        shuffled(ports, random).map(([one, own]) => [...cells('vl', one, 1), ...cells('port', own)]),
      ),
    },
    {
      name: 'Signals',
      rows: table(
        'Signals',
        [columns.port[0], ...columns.signal],
        shuffled(signals, random).map(([, own, last]) => [...cells('port', own, 1), ...cells('signal', last)]),
      ),
    },
  ];
  return shape === 'stacked'
    ? [{ name: 'ICD', rows: sheets.flatMap(({ rows }) => [...rows, []]) }]
    : shuffled(sheets, random);
}

export function toCsv(rows, delimiter = ',', eol = '\n') {
  const cell = (value) => {
    const text = typeof value === 'number' && delimiter === ';' ? String(value).replace('.', ',') : String(value);
    return /[",;\t\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(cell).join(delimiter) + eol).join('');
}

/** A configuration without what only the order of its rows decides. */
export const inAnyOrder = ({ vls }) =>
  vls
    .toSorted((a, b) => a.id - b.id)
    .map((one) => ({
      ...one,
      ports: one.ports
        .toSorted((a, b) => a.dstPort - b.dstPort)
        .map((own) => ({ ...own, id: 0, signals: own.signals.toSorted((a, b) => a.offset - b.offset) })),
    }));
