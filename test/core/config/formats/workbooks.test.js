import { readFileSync } from 'node:fs';
import { strToU8, unzipSync, zipSync } from 'fflate';
import { afterAll, describe, expect, test } from 'vitest';
import { writeConfiguration } from '../../../../src/core/config/formats/write.js';
import { loadConfiguration, parseDocument } from '../../../../src/core/config/load.js';
import { seededRandom } from '../../../../src/core/support/random.js';
import { scratchFolder } from '../../../support/cli.js';
import { aircraftXml, drawAircraft, drawSheets, inAnyOrder } from '../../../support/documents.js';
import { lacks } from '../../../support/programs.js';
import { lacksOpenpyxl, readWithOpenpyxl, resave, writeWithOpenpyxl } from '../../../support/workbooks.js';
import { configOf, port, range, signal, vl, xml } from '../../../support/xml.js';

const scratch = scratchFolder();
afterAll(scratch.remove);

const TITLES = ['VL ID', 'Direction', 'BAG (ms)', 'Port name', 'Port type', 'Dest UDP port'];
const ROWS = [TITLES, [1, 'Rx', 8, 'A', 'Queuing', 1], [2, 'Rx', '16', 'B', 'Queuing', '2']];
const load = (...sheets) =>
  loadConfiguration(
    writeWithOpenpyxl(
      scratch.path('icd.xlsx'),
      sheets.map((sheet, i) => ({ name: `S${i}`, rows: ROWS, ...sheet })),
    ),
  );
const HOSTILE = configOf(
  xml(
    vl(
      { name: '=1+1' },
      port(
        { name: '0012', d_size: 16 },
        signal({ name: '1e10', type: 'uint8', offset: 0, unit: '@A1' }),
        signal({ name: 'Spare', type: 'int16', offset: 1, scale: 180 / 32768 }),
        signal({ name: '_x0041_ &lt;b&gt;', type: 'char', size: 4, offset: 4, initial: '007' }),
      ),
    ),
  ),
);
const FIXTURES = ['everything.xml', 'signals.xml'].map((name) => configOf(readFileSync(`fixtures/${name}`)));

describe.skipIf(lacksOpenpyxl)('workbooks from openpyxl', () => {
  test.each(range(6))('aircraft %i', async (seed) => {
    const random = seededRandom(seed + 1);
    const aircraft = drawAircraft(random);
    const { config } = await load({ name: 'Cover', rows: [['ICD'], ['Issue', 3]] }, ...drawSheets(aircraft, random));
    expect(inAnyOrder(config)).toEqual(inAnyOrder(configOf(aircraftXml(aircraft))));
  });

  test('titles in groups, and units in formats, are read as they are shown', async () => {
    const rows = [
      ['Virtual link', null, null, 'Message', null, null, null, 'Destination', 'Signal', 'Data type', 'Byte', 'Range'],
      ['ID', 'Dir', 'BAG', 'Name', 'Type', 'Size', 'Period', 'Port', null, null, null, 'Min', 'Max'],
      [100, 'Rx', 8, 'A', 'Sampling', 4, 50, 1, 'a', 'U8', 0, 0, 1],
    ];
    const { config } = await load({
      rows,
      merged: ['A1:C1', 'D1:G1', 'L1:M1'],
      formats: { A3: '"0x"0000', G3: '0 "Hz"', M3: '0%' },
    });
    expect(config.vls).toMatchObject([
      { id: 256, bagMs: 8, ports: [{ periodMs: 20, dstPort: 1, signals: [{ min: 0, max: 100 }] }] },
    ]);
  });

  test('merged cells hold for all their rows', async () => {
    const { config } = await load({ rows: [...ROWS, [null, null, null, 'C', null, 3]], merged: ['A3:A4', 'E3:E4'] });
    expect(config.vls).toMatchObject([
      { id: 1 },
      { id: 2, bagMs: 16, ports: [{ name: 'B' }, { name: 'C', type: 'queuing' }] },
    ]);
  });

  test.each([
    ['hidden-row', [{ hiddenRows: [3] }], [1, 2]],
    ['struck-out', [{ struckRows: [3] }], [1]],
    ['hidden-sheet', [{ rows: ROWS.slice(0, 2) }, { hidden: true }], [1]],
  ])('%s is a warning', async (code, sheets, ids) => {
    const { config, problems } = await load(...sheets);
    expect(problems).toMatchObject([{ severity: 'warning', code }]);
    expect(config.vls.map(({ id }) => id)).toEqual(ids);
  });

  test.each([
    [/formula with no stored value/, { cells: { C3: '=2*8' } }],
    [/holds the error #REF!/, { cells: { C3: '#REF!' } }],
    [/is a date/, { cells: { C3: 46030 }, formats: { C3: 'd-mmm' } }],
  ])('a cell that %s is named', async (message, sheet) => {
    const { problems } = await load(sheet);
    expect(problems).toMatchObject([
      { code: 'unreadable-cell', sheet: 'S0', line: 3, column: 3, message: expect.stringMatching(message) },
    ]);
  });

  test("our workbook keeps users' text as text", async () => {
    const cells = Object.values(
      readWithOpenpyxl(scratch.write('ours.xlsx', await writeConfiguration(HOSTILE, 'xlsx', 100))),
    ).flat(2);
    for (const text of ['=1+1', '0012', '1e10', '@A1', '007']) expect(cells).toContainEqual([text, 's']);
  });

  test.skipIf(lacks('soffice'))(
    'LibreOffice keeps the meaning of ours, and stores the values of formulas',
    async () => {
      const configs = [HOSTILE, ...FIXTURES];
      const paths = [
        writeWithOpenpyxl(scratch.path('formula.xlsx'), [
          { name: 'S', rows: ROWS, cells: { C3: '=C2*4', D3: '=D2&"X"' } },
        ]),
      ];
      for (const [i, config] of configs.entries())
        paths.push(scratch.write(`ours${i}.xlsx`, await writeConfiguration(config, 'xlsx', 100)));
      const [formulas, ...others] = await Promise.all(
        resave(paths, scratch.path('saved'), 'xlsx').map((path) => loadConfiguration(path)),
      );
      expect(formulas.config.vls[1]).toMatchObject({ bagMs: 32, ports: [{ name: 'AX' }] });
      expect(others.map(({ config }) => config)).toEqual(configs);
      for (const extension of ['ods', 'xls']) {
        const { problems } = await loadConfiguration(resave(paths.slice(0, 1), scratch.path('saved'), extension)[0]);
        expect(problems).toMatchObject([
          { message: expect.stringContaining(`.${extension}`), hint: expect.stringContaining('.xlsx') },
        ]);
      }
    },
    120_000,
  );
});

test('the stored workbook keeps its meaning', async () => {
  const config = FIXTURES[1];
  // The workbook states frag_en on every VL, where the XML leaves it to its default.
  const vls = config.vls.map((one) => ({ ...one, fragmentation: one.fragmentation ?? false }));
  expect((await loadConfiguration('fixtures/signals.xlsx')).config).toEqual({ ...config, vls });
});

test('raised digits are a power, and do not run into the number', async () => {
  const parts = unzipSync(readFileSync('fixtures/signals.xlsx'));
  const raised =
    '<c r="J3" t="inlineStr"><is><r><t>180/2</t></r><r><rPr><vertAlign val="superscript"/></rPr><t>9</t></r></is></c>';
  const sheet = Buffer.from(parts['xl/worksheets/sheet3.xml'])
    .toString()
    .replace(/<c r="J3".*?<\/c>/, raised);
  const { config } = await parseDocument(
    Buffer.from(zipSync({ ...parts, 'xl/worksheets/sheet3.xml': strToU8(sheet) })),
    '',
  );
  expect(config.vls[0].ports[0].signals[1].scale).toBe(180 / 512);
});

describe('files that are refused', () => {
  const parts = unzipSync(readFileSync('fixtures/signals.xlsx'));
  const withSheet = (body) =>
    zipSync({ ...parts, 'xl/worksheets/sheet1.xml': strToU8(`<worksheet>${body}</worksheet>`) }, { level: 1 });
  const cell = (name) => `<row r="${name.replace(/\D+/, '')}"><c r="${name}"><v>1</v></c></row>`;

  test.each([
    [/unpacks to over 64 MB/, () => withSheet(' '.repeat(65 << 20))],
    [/million cells/, () => withSheet(`<sheetData>${cell('A1')}${cell('XFD1048576')}</sheetData>`)],
    [/damaged or cut short/, () => readFileSync('fixtures/signals.xlsx').subarray(0, 2000)],
    [/not a workbook/, () => zipSync({ 'word/document.xml': strToU8('<a/>') })],
    [
      /encrypted/,
      () => Buffer.concat([Buffer.from('d0cf11e0a1b11ae1', 'hex'), Buffer.from('EncryptedPackage', 'utf16le')]),
    ],
  ])('%s', async (message, make) => {
    const { problems } = await parseDocument(Buffer.from(make()), 'icd.xlsx');
    expect(problems).toMatchObject([{ severity: 'error', message: expect.stringMatching(message) }]);
  });
});
