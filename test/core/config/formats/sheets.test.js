import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../../src/core/support/random.js';
import { aircraftXml, drawAircraft, drawSheets, inAnyOrder, toCsv } from '../../../support/documents.js';
import { check, configOf, range } from '../../../support/xml.js';

const PORT = 'VL ID,Direction,BAG (ms),Port name,Port type,Message size,Dest UDP port\n1,Rx,8,P,Sampling,32,3000\n\n';
const withSignals = (...rows) => `${PORT}${rows.map((row, i) => `${i === 0 ? 'Port name' : 'P'},${row}`).join('\n')}\n`;
const signalsOf = (text, options) => JSON.parse(JSON.stringify(configOf(text, 100, options).vls[0].ports[0].signals));
const problemsOf = (text, options) => check(text, 100, options).problems;

test('every wording, layout, separator and encoding of one aircraft gives its configuration, with no doubt', () => {
  for (const seed of range(300 * Number(process.env.AFDX_TEST_EFFORT ?? 1))) {
    const random = seededRandom(seed + 1);
    const aircraft = drawAircraft(random);
    const rows = drawSheets(aircraft, random).flatMap((sheet) => [...sheet.rows, []]);
    const text = toCsv(rows, ',;\t'[seed % 3], seed % 2 ? '\r\n' : '\n');
    const bytes = [Buffer.from(text), Buffer.from(`\ufeff${text}`, 'utf16le'), Buffer.from(text, 'latin1')][
      (seed >> 2) % 3
    ];
    const { config, problems } = check(bytes);
    expect(
      problems.filter((one) => one.severity === 'error' || one.affectsValues),
      text,
    ).toEqual([]);
    expect(inAnyOrder(config), text).toEqual(inAnyOrder(configOf(aircraftXml(aircraft))));
  }
});

describe('signals', () => {
  test.each([
    ['Signal,Type,Byte,Resolution', 'a,BNR,4,180/2^15', { type: 'int32', offset: 4, scale: 180 / 32768 }],
    ['Signal,Type,Byte,Length (bits)', 'a,INT,4,16', { type: 'int16', offset: 4 }],
    ['Signal,Type,Byte,MSB,LSB', 'a,BNR,4,28,11', { type: 'int32', offset: 4, bit: 11, bits: 18 }],
    ['Signal,Type,Byte,Bits', 'a,U16,4,15..8', { type: 'uint16', offset: 4, bit: 8, bits: 8 }],
    ['Signal,Type,Byte,Bit', 'a,DISCRETE,4,9', { type: 'bool', offset: 4, bit: 9 }],
    ['Signal,Type,Byte,Range', 'a,DOUBLE,8,±180', { type: 'float64', offset: 8, min: -180, max: 180 }],
    [
      'Signal,Type,Byte,States,Default',
      'a,ENUM,0,0: OFF; 1: ON,ON',
      { type: 'uint32', offset: 0, values: { 0: 'OFF', 1: 'ON' }, initial: 'ON' },
    ],
    ['Signal,Type,Address,Factor,Offset', 'a,U8,2,0.5,-40', { type: 'uint8', offset: 2, scale: 0.5, bias: -40 }],
    ['Signal,Type,Byte,Range', 'a,U8,2,0 - 100%', { type: 'uint8', offset: 2, min: 0, max: 100 }],
    [
      'Signal,Type,Byte,Resolution,Unit',
      'a,U8,2,1/16 kt/bit,knots',
      { type: 'uint8', offset: 2, scale: 0.0625, unit: 'knots' },
    ],
    ['Signal,Type,Byte,Default (hex)', 'a,U16,2,0100', { type: 'uint16', offset: 2, initial: '256' }],
    [
      'Signal,Type,Byte,Scale,Max (raw),Default (raw)',
      'a,U16,2,0.5,1000,100',
      { type: 'uint16', offset: 2, scale: 0.5, max: 500, initial: '50' },
    ],
    ['Signal,Type,Offset (32-bit words)', 'a,INTEGER*8,2', { type: 'int64', offset: 8 }],
    ['Signal,Type,Byte number (1-based)', 'a,U32,5', { type: 'uint32', offset: 4 }],
    ['Signal,Type,Bytes', 'a,INT,4-5', { type: 'int16', offset: 4 }],
    ['Signal,Type,Byte,Encoding', 'a,U16,4,BCD', { type: 'bcd16', offset: 4 }],
    ['Signal,Type,Byte', 'a[8],char,4', { type: 'char', offset: 4, size: 8 }],
    ['Signal,Type,Byte,Start bit (MSB),Length (bits)', 'a,U32,0,15,8', { type: 'uint32', offset: 0, bit: 8, bits: 8 }],
    ['Signal,Type,Byte,MSB,LSB,Sign bit', 'a,BNR,0,28,12,29', { type: 'int32', offset: 0, bit: 12, bits: 18 }],
    ['Signal,Type,Byte', 'a,CHAR[6],2', { type: 'char', offset: 2, size: 6 }],
  ])('%s reads %s', (titles, row, signal) => {
    expect(signalsOf(withSignals(titles, row))).toEqual([{ name: 'a', ...signal }]);
  });

  test('an array becomes its elements, and a spare is no signal', () => {
    const signals = signalsOf(withSignals('Signal,Type,Byte', 'a,float32[2],4', 'Spare,U32,12'));
    expect(signals.map(({ name, offset }) => [name, offset])).toEqual([
      ['a[0]', 4],
      ['a[1]', 8],
    ]);
  });

  test('bits that count from the other end are refused until the user says how', () => {
    const text = withSignals('Signal,Type,Byte,MSB,LSB', 'a,U16,0,1,4');
    expect(problemsOf(text)).toMatchObject([
      { code: 'bit-numbering', line: 5, hint: expect.stringContaining('--bit-numbering') },
    ]);
    expect(signalsOf(text, { bitNumbering: 'msb0' })).toMatchObject([{ bit: 11, bits: 4 }]);
    expect(signalsOf(text, { bitNumbering: 'msb1' })).toMatchObject([{ bit: 12, bits: 4 }]);
  });

  test.each([
    ['bad-value', 'Signal,Type,Byte,Byte order', 'a,U16,0,Intel'],
    ['bad-value', 'Signal,Type,Byte', 'a,LONG,0'],
    ['unknown-unit', 'Signal,Type,Byte,Resolution,Unit', 'a,U16,0,10 mV,V'],
    ['unknown-unit', 'Signal,Type,Byte,Resolution (mV),Unit', 'a,U16,0,10,V'],
    ['unknown-unit', 'Signal,Type,Byte,Resolution', 'a,U16,0,16 LSB/deg'],
    ['unknown-unit', 'Signal,Type,Byte,Range,Unit', 'a,U16,0,0..5000 mV,V'],
    ['missing-attribute', 'Signal,Type,Byte,Length (bits)', 'a,U16,0,12'],
    ['ambiguous-number', 'Signal,Type,Byte,Scale', 'a,U16,0,"1,000"'],
  ])('%s refuses %s with %s', (code, titles, row) => {
    expect(problemsOf(withSignals(titles, row))).toMatchObject([{ severity: 'error', code }]);
  });

  test.each([
    ['Signal,Type,Byte,Remarks', 'a,U16,0,little-endian (Intel)'],
    ['Signal,Type,Byte', 'a,U16,0\nNote: bit 1 is the most significant'],
    ['Signal,Type,Byte', 'a,U16,0\nNote: VL ids are hexadecimal'],
    ['Signal,Type,Byte,Bit', 'a,Boolean,0,7'],
    ['Signal,Type,Byte,Range', 'a,BNR,0,±180'],
    ['Signal,Type,Byte,Offset', 'a,U16,0,8'],
    ['Signal,Type,Byte', 'EGT[4],U16,0'],
  ])('%s with %j is read with a doubt', (titles, row) => {
    expect(problemsOf(withSignals(titles, row))).toMatchObject([{ severity: 'warning', affectsValues: true }]);
  });

  test('signals under a heading that names no port are in doubt', () => {
    expect(problemsOf(`${PORT}Signal,Type,Byte\nP\na,U8,0\nNAVIGATION\nb,U8,1\n`)).toMatchObject([
      { code: 'doubtful-row', line: 8 },
    ]);
  });

  test('a column that may matter gets a warning of its own, and --column reads it', () => {
    const text = withSignals('Signal,Type,Byte,Pas', 'a,U16,0,0.25');
    expect(problemsOf(text)).toMatchObject([
      { code: 'unknown-column', affectsValues: true, column: 5, hint: expect.stringContaining("--column 'Pas=") },
    ]);
    expect(signalsOf(text, { columns: [{ title: 'pas', attribute: 'scale' }] })).toMatchObject([{ scale: 0.25 }]);
    expect(problemsOf(text, { columns: [{ title: 'Pas', attribute: 'ignore' }] })).toEqual([]);
    expect(problemsOf(text, { columns: [{ title: 'Pass', attribute: 'scale' }] })).toContainEqual(
      expect.objectContaining({ severity: 'error' }),
    );
  });
});

test('one cause gives one message', () => {
  const text = `VL ID,Direction,BAG\n${range(200, (i) => `${i + 1},Sideways,8`).join('\n')}`;
  const problems = problemsOf(text);
  expect(problems).toMatchObject([{ line: 2, column: 2, message: expect.stringMatching(/^row 2, column B: /) }]);
  expect(problems[0].alsoRows).toHaveLength(199);
});

describe('a table of the whole network', () => {
  const NETWORK = 'VL,Source,Destinations,BAG\n1,ADC,"FCU, DU",8\n2,FCU,DU,8\n3,FMS,DU1/2,8\n';
  const ends = (options) => configOf(NETWORK, 100, options).vls.map(({ id, direction }) => `${id} ${direction}`);

  test('gives a unit, or the bench around it', () => {
    expect(ends({ as: 'FCU' })).toEqual(['1 read', '2 write']);
    expect(ends({ around: 'fcu' })).toEqual(['1 write', '2 read']);
    expect(ends({ as: 'DU2' })).toEqual(['3 read']);
  });

  test('takes ranges, patterns and exceptions, and doubts the name of a kind', () => {
    const text =
      'VL,Source,Destination,BAG\n1,A,FCU 1-3,8\n2,A,FCU*,8\n3,A,All except DU,8\n4,A,all but FCU 2,8\n5,A,FCUs,8\n';
    const { config, problems } = check(text, 100, { as: 'FCU 2' });
    expect(config.vls.map(({ id }) => id)).toEqual([1, 2, 3]);
    expect(problems).toMatchObject([{ code: 'doubtful-row', line: 6 }]);
  });

  test('lists its units when none, or an unknown one, is named', () => {
    for (const options of [{}, { as: 'APU' }])
      expect(problemsOf(NETWORK, options)).toMatchObject([
        { code: 'which-unit', message: expect.stringContaining('ADC, DU, DU1, DU2, FCU') },
      ]);
  });
});

test('the sectioned format gives VLs, ports, signals and echo responders', () => {
  const { config, problems, reading } = check(
    [
      '#Begin',
      '#AFDX_OUTPUT_VL;Network Id;VL Identifier;VL name;Network Select;BAG;Max frame size;TX AFDX port Identifier;port characteristic;Src IP address;Src UDP address;Dest IP address;Dest UDP address;Buffer Size',
      'AFDX_OUTPUT_VL;A;7;OUT;A&B;16;44;1;Sampling;10.1.1.1;20;224.224.0.7;30;44',
      '#End',
      '#AFDX_INPUT_VL;VL identifier;VL name;BAG;Max frame size;Skew max;RX AFDX port Identifier;Port characteristic;Dest IP address;Dest UDP address;Buffer Size',
      'AFDX_INPUT_VL;8;IN;32;300;65500;2;Queuing;10.1.1.1;31;100',
      '#AFDX_OUTPUT_MESSAGE;Associated VL;Associated TX AFDX Port;Message name;Message Transmission rate;Signal name;Signal type;Signal Nb of bit;Signal address',
      'AFDX_OUTPUT_MESSAGE;OUT;1;SPEED;64;ias;FLOAT;32;8',
      '#ICMP;dest IP;Reply VL id;Reply BAG;Received VL Id',
      'ICMP;10.1.1.0;7;128;8',
      '#A429_INPUT_BUS;Name;Speed',
      'A429_INPUT_BUS;X;High',
    ].join('\r\n'),
  );
  expect(config.vls).toMatchObject([
    {
      id: 7,
      direction: 'write',
      buses: 'AB',
      bagMs: 16,
      lmax: 91,
      ports: [{ name: 'SPEED', periodMs: 64, signals: [{ type: 'float32', offset: 8 }] }],
    },
    {
      id: 8,
      direction: 'read',
      lmax: 300,
      skewMaxMs: 65.5,
      icmpVl: 7,
      ports: [{ type: 'queuing', dstPort: 31 }, { type: 'icmp' }],
    },
  ]);
  expect(problems.map(({ code }) => code)).toEqual(['derived-value', 'doubtful-column', 'conflicting-rows']);
  expect(reading.skipped).toMatchObject([{ what: 'section A429_INPUT_BUS' }]);
});
