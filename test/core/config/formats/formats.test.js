import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ATTRIBUTES } from '../../../../src/core/config/attributes.js';
import { addToFile } from '../../../../src/core/config/formats/edit.js';
import { writeCsv } from '../../../../src/core/config/formats/sheets/csv-writer.js';
import { writeXsd } from '../../../../src/core/config/formats/xml/schema.js';
import { writeXml } from '../../../../src/core/config/formats/xml/writer.js';
import { STARTER_XML } from '../../../../src/core/config/starter.js';
import { mirror, withoutExtensions } from '../../../../src/core/config/transform.js';
import { lacks } from '../../../support/programs.js';
import { check, configOf, loopback, port, vl, xml } from '../../../support/xml.js';

const EVERYTHING = readFileSync('fixtures/everything.xml', 'utf8');
const errors = (bytes) => check(bytes).problems.map(({ code, line, column }) => `${code} ${line}:${column}`);
const WRITERS = [(config) => writeXml(config, 'expanded'), (config) => writeXml(config, 'compact'), writeCsv];

describe('XML as people save it', () => {
  const clean = xml(vl({ name: 'Café €' }, port({ dst_ip_address: '10.1.2.3' })));

  test.each([
    ['a UTF-8 mark', `\ufeff${clean}`],
    ['UTF-16LE', Buffer.from(`\ufeff<?xml version="1.0" encoding="utf-16"?>${clean}`, 'utf16le')],
    ['UTF-16BE with no mark', Buffer.from(clean, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(clean.replace('€', '\x80'), 'latin1')],
    ['blank lines before the declaration', `\r\n <?xml version="1.0"?>${clean}\x1a`],
    ['character references', clean.replace('é', '&#233;')],
    [
      'any case, spaces, hex and synonyms',
      '<Configuration><vl NAME=" Café € " VLID=" 0x64 " Direction="READ" BAG="1" ic_en="TRUE"/><PORT vlid="100" Port_Type="QUEUING" endsys_src="257" part_src="1" src_port="02000" dst_port="3000" endsys_dst="258" part_dest="3"/></Configuration>',
    ],
  ])('%s', (_, bytes) => {
    expect([configOf(bytes), errors(bytes)]).toEqual([configOf(clean), []]);
  });

  test.each([
    ['malformed-xml', '<configuration><VL vlid="1" direction="read"/>'],
    ['malformed-xml', '<configuration><VL></vl></configuration>'],
    ['malformed-xml', '<configuration a="1" a="2"/>'],
    ['malformed-xml', '<configuration name="a & b"/>'],
    ['malformed-xml', '<configuration/><configuration/>'],
    ['doctype', '<!DOCTYPE x [<!ENTITY a "b">]><configuration/>'],
    ['wrong-root', '<html/>'],
    ['too-deep', `<configuration>${'<a>'.repeat(50_000)}`],
    ['too-large', Buffer.alloc(33 << 20, ' ')],
    ['empty-file', ' \n'],
    ['not-text', 'MZ\x00\x00\x00\x01\x02\x00\x00\x03'],
    ['not-text', Buffer.from('<?xml version="1.0" encoding="Shift_JIS"?><configuration name="\x93\xfa"/>', 'latin1')],
    ['no-header', 'hello'],
  ])('%s refuses case %#', (code, bytes) => {
    expect(
      check(bytes)
        .problems.filter(({ severity }) => severity === 'error')
        .map((problem) => problem.code),
    ).toEqual([code]);
  });
});

describe('CSV as spreadsheets save it', () => {
  const ROWS = [
    ['Interface control document, issue C'],
    [],
    [
      'VL ID',
      'Tx/Rx',
      'BAG (ms)',
      'Max frame size',
      'Network',
      'Jitter (µs)',
      'Port Name',
      'Type',
      'Source IP',
      'Source UDP port',
      'Dest UDP port',
    ],
    ['100', 'Tx', '4', '200', 'A&B', '500', 'Café', 'Queuing', '10.1.1.1', '2000', '3000'],
    ['', '', ''],
    ['', '', '', '', '', '', 'TWO', 'QUE', '10.1.1.1', '2000', '3001'],
    ['0x64', 'Rx', '', '', 'B'],
  ];
  const expected = configOf(
    xml(
      vl(
        { direction: 'write', bag: 4, LMax: 200, max_jitter: 0.5 },
        port({ name: 'Café' }),
        port({ name: 'TWO', dest_port: 3001 }),
      ),
      vl({ bag: undefined, network_select: 'B' }),
    ),
  );
  const sheet = (delimiter, rows = ROWS) => rows.map((row) => row.join(delimiter)).join('\r\n');

  test.each([
    ['commas', sheet(',')],
    ['semicolons in Windows-1252', Buffer.from(`sep=;\n${sheet(';')}`, 'latin1')],
    ['tabs in UTF-16', Buffer.from(`\ufeff${sheet('\t')}`, 'utf16le')],
    [
      'quoted cells',
      sheet(
        ',',
        ROWS.map((row) => row.map((cell) => `" ${cell}"`)),
      ),
    ],
  ])('%s', (_, bytes) => {
    expect([configOf(bytes), errors(bytes)]).toEqual([expected, []]);
  });

  test.each([
    ['conflicting-rows 3:3', 'vlid,direction,bag\n1,rx,4\n1,read,8'],
    ['unknown-column 1:3', 'vlid,direction,Owner\n1,rx,me'],
    ['unknown-column 1:3', 'vlid,direction,BAG (Hz)\n1,rx,4'],
    ['duplicate-column 1:4', 'vlid,direction,bag,BAG (ms)\n1,rx'],
    ['doubtful-encoding 2:1', Buffer.from('vlid,direction,VL name\n1,rx,\xcf\xf3\xe7\xe0', 'latin1')],
    ['extra-cell 2:3', 'vlid,direction\n1,rx,4'],
    ['ambiguous-number 2:3', 'vlid;direction;skew_max\n1;rx;1.000'],
    ['malformed-csv 3:2', 'vlid,direction\n1,rx\n2,"rx'],
    ['unknown-column 1:3', 'vlid,direction,Network B\n1,rx,B'],
    ['malformed-csv 2:3', 'vlid,direction,VL name\n1,rx,"\n2,rx,"\n3,rx,x'],
    ['out-of-range 3:3', 'vlid,direction,bag\n\n1,rx,5'],
  ])('%s', (problem, text) => {
    expect(errors(text)).toEqual([problem]);
  });

  test('hex titles, units in cells, N/A and a sheet of VLs alone are understood', () => {
    expect(configOf('Name,VL ID (hex),Dir,BAG,Max skew\nADC,1F,rx,8 ms,N/A').vls).toMatchObject([
      { name: 'ADC', id: 31, bagMs: 8, skewMaxMs: undefined, ports: [] },
    ]);
  });

  test('a decimal comma is a fraction', () => {
    expect(configOf('vlid;direction;max_jitter\n1;rx;0,5').vls[0].maxJitterMs).toBe(0.5);
  });

  test('text never becomes a formula', () => {
    expect(writeCsv(configOf(xml(vl({ name: '=1+1' }, port({ name: '@cmd' })))))).toMatch(/\n'=1\+1,.*,'@cmd,/);
  });
});

describe('conversion', () => {
  test('the fixtures use every attribute, and survive each format', () => {
    const texts = [EVERYTHING, readFileSync('fixtures/signals.xml', 'utf8')];
    const unused = Object.values(ATTRIBUTES).flatMap(Object.keys);
    const written = texts.flatMap((text) => [text, ...WRITERS.map((writer) => writer(configOf(text)))]).join();
    expect(unused.filter((name) => !written.includes(` ${name}="`))).toEqual([]);
    for (const config of texts.map((text) => configOf(text)))
      for (const writer of WRITERS) expect(configOf(writer(config))).toEqual(config);
  });

  test('any configuration comes back equal from each format', () => {
    const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
    const name = maybe(
      fc
        .string({ unit: fc.constantFrom(...'a7 é,;"\'<&=+-@\n\t漢😀'), maxLength: 8 })
        .map((text) => text.trim() || 'x'),
    );
    const u16 = fc.nat(65535);
    const ports = fc.record(
      {
        name,
        enabled: fc.boolean(),
        type: fc.constantFrom('queuing', 'sampling', 'sap', 'icmp'),
        depth: fc.integer({ min: 1, max: 360 }),
        size: fc.integer({ min: 1, max: 17 }),
        periodMs: maybe(fc.constantFrom(0.5, 1.125, 20, 1000)),
        srcEndSystem: maybe(u16),
        srcPartition: maybe(fc.nat(255)),
        srcPort: maybe(u16),
        dstPort: u16,
        dst: fc.oneof(
          u16.map((n) => 0xe0e00000 | n),
          fc.nat(0xffffff).map((n) => 0x0a000000 | n),
        ),
      },
      { noNullPrototype: true },
    );
    const vls = fc.record({
      name,
      id: u16,
      enabled: fc.boolean(),
      bagMs: maybe(fc.constantFrom(1, 8, 128)),
      fragmentation: fc.boolean(),
      subVls: fc.integer({ min: 1, max: 4 }),
      buses: fc.constantFrom('A', 'B', 'AB'),
      integrity: fc.boolean(),
      redundancy: fc.boolean(),
      icmp: fc.boolean(),
      lmax: fc.integer({ min: 64, max: 1518 }),
      ports: fc.array(ports, { maxLength: 3 }),
    });
    fc.assert(
      fc.property(
        name,
        fc.uniqueArray(vls, { selector: ({ id }) => id, minLength: 1, maxLength: 5 }),
        (title, list) => {
          const config = {
            name: title,
            vls: list.map((one) => ({
              ...one,
              direction: 'read',
              ports: one.ports.map((each, i) => ({ ...each, id: i, subVl: one.subVls, signals: [] })),
            })),
          };
          for (const writer of WRITERS) expect(configOf(writer(config))).toEqual(config);
        },
      ),
    );
  });

  test('mirror swaps directions or says what the other end lacks; plain drops signals and states frag_en', () => {
    const config = configOf(STARTER_XML);
    expect(mirror(config, 100).vls.map(({ direction }) => direction)).toEqual(['read', 'write', 'read', 'write']);
    expect(() => mirror(configOf(xml(vl({ bag: undefined }))), 100)).toThrow('bag is missing');
    expect(writeXml(withoutExtensions(config))).toBe(
      writeXml(config)
        .replace(/>\n.*<signal.*\n.*<\/port>/g, '/>')
        .replaceAll('bag="8" ', 'bag="8" frag_en="no" '),
    );
  });
});

describe('editing a file', () => {
  const add = (text, addition) => addToFile(Buffer.from(text), configOf(text), addition);
  const newPort = { attributes: { port_type: 'Queuing', dest_port: '9' }, parent: { id: 100, direction: 'read' } };

  test('keeps comments, indentation and line ends', () => {
    const before = '<configuration>\r\n\t<!-- keep -->\r\n\t<vl vlid=\'100\'  direction="read" />\r\n</configuration>';
    expect(add(before, newPort).toString()).toBe(
      before.replace(' />', '>\r\n\t\t<port port_type="Queuing" dest_port="9" portid="1"/>\r\n\t</vl>'),
    );
    expect(add(before, { attributes: { vlid: '1', direction: 'read' } }).toString()).toBe(
      before.replace('</conf', '\t<VL vlid="1" direction="read"/>\r\n</conf'),
    );
  });

  test('keeps the encoding, and picks the right one of a loopback', () => {
    const edited = add(Buffer.from(`\ufeff${xml(loopback({}))}`, 'utf16le'), newPort);
    expect([edited.toString('hex', 0, 4), configOf(edited).vls.map(({ ports }) => ports.length)]).toEqual([
      'fffe3c00',
      [0, 1],
    ]);
  });

  test('adds a row to CSV, and the columns that it needs', () => {
    expect(add('Title\nVL ID;Tx/Rx\n100;Rx', newPort).toString()).toBe(
      'Title\nVL ID;Tx/Rx;port_type;dest_port\n100;Rx\n100;read;Queuing;9\n',
    );
  });
});

describe('the XSD', () => {
  const lint = (input) => spawnSync('xmllint', ['--noout', '--schema', 'docs/afdx.xsd', '-'], { input });

  test('in docs/ is the one that the model gives', () => {
    expect(readFileSync('docs/afdx.xsd', 'utf8')).toBe(writeXsd());
  });

  test.skipIf(lacks('xmllint'))('lets xmllint accept all that we write, and refuse a bad value', () => {
    const examples = readdirSync('examples')
      .filter((name) => name.endsWith('.xml'))
      .map((name) => readFileSync(`examples/${name}`));
    for (const text of [...examples, ...WRITERS.slice(0, 2).map((writer) => writer(configOf(EVERYTHING)))])
      expect(lint(text).status).toBe(0);
    expect(lint(xml(vl({ bag: 3 }))).status).toBe(3);
  });

  test('the loopback example is what config init writes', () => {
    expect(readFileSync('examples/loopback.xml', 'utf8')).toBe(STARTER_XML);
  });
});
