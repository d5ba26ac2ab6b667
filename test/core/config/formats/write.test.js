import fc from 'fast-check';
import { expect, test } from 'vitest';
import { writeConfiguration } from '../../../../src/core/config/formats/write.js';
import { parseDocument } from '../../../../src/core/config/load.js';
import { mirror, withoutExtensions } from '../../../../src/core/config/transform.js';
import { check, configOf, port, range, signal, vl, xml } from '../../../support/xml.js';

const FORMATS = ['expanded', 'compact', 'csv', 'xlsx'];
const readBack = async (config, format) =>
  (await parseDocument(Buffer.from(await writeConfiguration(config, format, 100)), '', 100)).config;

/** Words that a sheet's reader gives a meaning, and characters that a format must escape. */
const WORDS = [
  'Spare',
  'N/A',
  '-',
  'TBD',
  'none',
  'ditto',
  '"',
  'vlid',
  'name',
  'Total',
  'Note: x',
  '#REF!',
  '# x',
  '1.000',
];
const MORE_WORDS = [
  '007',
  '1e3',
  '0x10',
  '1,5',
  'TRUE',
  'a[0]',
  'a[1]',
  '_x0041_',
  "'=1",
  'sep=;',
  '(ms)',
  'a  b',
  'a\r\nb',
  'A',
  'a',
];
const escaped = (text) => text.replace(/[^\w ]/gu, (char) => `&#${char.codePointAt(0)};`);
const text = fc
  .oneof(
    fc.constantFrom(...WORDS, ...MORE_WORDS),
    fc.string({ unit: fc.constantFrom(...'a7 é,;|"\'<&=+-@\n\r\t漢😀\u00a0\u0085\u2028\u200b\ufeff'), maxLength: 6 }),
  )
  .map(escaped);
const some = (fields) => fc.record(fields, { requiredKeys: [] });
const yesNo = fc.constantFrom('yes', 'no');
const real = fc.constantFrom(0.1, 1.125, -2.5, 1e-7, 1e21, 1 / 3, 1000);

const signals = fc.tuple(
  text,
  some({ unit: text }),
  fc.oneof(
    some({ scale: real, bias: real, status: fc.constant(199) }).map((one) => ({ type: 'int16', ...one })),
    some({ min: fc.constant(-1.125), max: fc.constant(1e6), initial: fc.constantFrom('1.000', '007', '-1') }).map(
      (one) => ({ type: 'float32', ...one }),
    ),
    some({ values: fc.tuple(text, text).map(([a, b]) => `0=${a};1=${b}`), count: fc.constant(2) }).map((one) => ({
      type: 'uint8',
      ...one,
    })),
    some({ bit: fc.nat(4), generator: fc.constant('counter') }).map((one) => ({ type: 'uint32', bits: 3, ...one })),
    some({ initial: text }).map((one) => ({ type: 'string', size: 30, ...one })),
    fc.nat(31).map((bit) => ({ type: 'bool', bit })),
  ),
);
const ports = fc.tuple(
  some({
    name: text,
    portid: fc.oneof(text, fc.nat(2), fc.constantFrom('P1', 'P2'), fc.integer({ min: 10, max: 99 })),
    enabled: yesNo,
    port_type: fc.constantFrom('Sampling', 'SAP', 'ICMP'),
    period: fc.constantFrom(1.125, 128, 1000),
    depth: fc.constant(3),
    dst_ip_address: fc.constantFrom('10.1.2.3', '224.224.0.9'),
  }),
  fc.array(signals, { maxLength: 3 }),
);
const vls = fc.tuple(
  some({
    name: text,
    vlid: fc.nat(2),
    direction: fc.constant('write'),
    network_select: fc.constantFrom('A', 'B'),
    frag_en: yesNo,
    enabled: yesNo,
    n_subvl: fc.nat(4),
    ICMP_en: yesNo,
    max_jitter: fc.constantFrom(0.125, 1.125, 1e-7),
  }),
  fc.array(ports, { maxLength: 3 }),
);
const portXml = ([values, list], i) =>
  port(
    { d_size: 200, src_port: i, src_ip_address: `10.1.1.${i}`, ...values },
    ...list.map(([name, unit, rest], j) => signal({ name, offset: 40 * j, ...unit, ...rest })),
  );
const documents = fc
  .tuple(text, fc.array(vls, { maxLength: 3 }))
  .map(([name, list]) =>
    xml(list.map(([values, own], i) => vl({ vlid: 10 + i, ...values }, ...own.map(portXml)))).replace(
      '>',
      ` name="${name}">`,
    ),
  );

/** Sheets know a port by its name and portid, read a portid as they do a number, and need a row with a VL. */
const suitsSheets = (config) =>
  config.vls.length > 0 &&
  config.vls.every(
    ({ ports: list }) =>
      new Set(list.map(({ id, idText }) => idText ?? id)).size === list.length &&
      list.every(({ idText = 'P1' }) => /^P\d$/.test(idText)),
  );

test.each(FORMATS)(
  'a valid configuration reads back equal from %s, or is one that sheets cannot hold',
  async (format) => {
    const changes = fc.constantFrom(
      (config) => config,
      withoutExtensions,
      (config) => mirror(config, 100),
    );
    await fc.assert(
      fc.asyncProperty(documents, changes, async (document, change) => {
        const { config } = check(document);
        fc.pre(config !== undefined);
        const read = await readBack(change(config), format).catch((error) => error);
        const mayRefuse = ['csv', 'xlsx'].includes(format) && !suitsSheets(config);
        if (mayRefuse && read instanceof Error) expect(read.hint).toBe('write it as XML, with --to compact');
        else expect(read).toEqual(change(config));
      }),
    );
  },
);

test.each(FORMATS)('%s keeps frag_en apart where it is "no" and where it is left out', async (format) => {
  const config = configOf(xml(vl({ vlid: 1, frag_en: 'no' }), vl({ vlid: 2 }), vl({ vlid: 3, direction: 'write' })));
  const { vls: read } = await readBack(mirror(config, 100), format);
  expect(read.map(({ fragmentation }) => fragmentation)).toEqual([false, undefined, undefined]);
});

test.each(['compact', 'csv'])('arrays that make too large a file as %s are refused', async (format) => {
  const array = signal({ name: 's', type: 'uint8[1400]', offset: 0, unit: 'u'.repeat(1000) });
  const config = configOf(xml(vl({}, ...range(24, (i) => port({ dest_port: i }, array)))));
  await expect(writeConfiguration(config, format, 100)).rejects.toThrow('the file is larger than 32 MB');
});
