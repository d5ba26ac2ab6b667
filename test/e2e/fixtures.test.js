import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadConfiguration } from '../../src/core/config/load.js';
import { startSimulation } from '../../src/core/operations/simulation/simulate.js';
import { afdx as offline, tool } from '../support/cli.js';
import { createRig } from '../support/rig.js';
import { configOf, port, range, signal, vl, xml } from '../support/xml.js';

// What users stored with format version 2, which is that of release 9876c7d. That release wrote types.csv, types.xlsx
// and the recordings, from types.xml. The other files are of the kinds that users write.

const FOLDER = 'fixtures/format-2';

/** A file's configuration, and the codes of its problems. */
async function opened(name, options) {
  const { config, problems } = await loadConfiguration(`${FOLDER}/${name}`, 100, options);
  return { config, problems: problems.map(({ code }) => code) };
}

describe('the wider signals', () => {
  test('types.xml has them all', async () => {
    const { config, problems } = await opened('types.xml');
    expect(problems).toEqual([]);
    expect(config.vls).toMatchObject([{ id: 400, bagMs: 2, ports: [{ name: 'ALL', type: 'queuing', size: 48 }] }]);
    expect(config.vls[0].ports[0].signals).toMatchObject([
      { name: 'n', type: 'uint24', offset: 0 },
      { name: 'i24', type: 'int24', offset: 3, scale: 0.5, min: -1000, max: 1000, unit: 'ft' },
      { name: 'i40', type: 'int40', offset: 6 },
      { name: 'u48', type: 'uint48', offset: 11 },
      { name: 'i56', type: 'int56', offset: 17 },
      { name: 'code', type: 'bcd16', offset: 24 },
      { name: 'mode', type: 'uint8', offset: 26, bit: 4, bits: 3, initial: 'AUTO' },
      { name: 'pair[0]', type: 'int16', offset: 28 },
      { name: 'pair[1]', type: 'int16', offset: 30 },
      { name: 'tail', type: 'char', offset: 32, size: 6 },
      { name: 'half', type: 'float32', offset: 40, scale: 0.5 },
    ]);
  });

  test.each(['types.csv', 'types.xlsx'])('%s says the same', async (name) => {
    // The release stated frag_en in all that it wrote, and types.xml leaves it out.
    const { config } = await opened('types.xml');
    const vls = config.vls.map((one) => ({ ...one, fragmentation: false }));
    expect(await opened(name)).toEqual({ config: { ...config, vls }, problems: [] });
  });
});

describe('sheets', () => {
  const ALT = signal({ name: 'alt', type: 'float32', offset: 8 });
  const IAS = signal({ name: 'ias', type: 'uint16', offset: 12, bit: 4, bits: 12, scale: 0.0625 });
  const air = (values, ...signals) =>
    vl(
      { bag: 8, LMax: 128, ...values },
      port({ name: 'AIR', port_type: 'Sampling', d_size: 16, period: 40 }, ...signals),
    );
  const LOG = { name: 'LOG', d_size: 200, src_ip_address: '10.1.2.1', src_port: 2001, dest_port: 3001 };
  const log = (values, own) => vl({ vlid: 200, bag: 32, LMax: 256, ...values }, port({ ...LOG, ...own }));
  const ADC = xml(air({ direction: 'write' }, ALT, IAS), log({ direction: 'read' }));
  const AROUND_ADC = xml(air({ direction: 'read' }, ALT, IAS), log({ direction: 'write' }));
  const SECTIONS = xml(
    air({ name: 'ADC_OUT', direction: 'write' }, ALT),
    log(
      { name: 'ADC_IN', skew_max: 5 },
      { name: undefined, portid: 2, src_ip_address: undefined, src_port: undefined },
    ),
  );

  test.each([
    ['sheet-filled-down.csv', {}, ADC, []],
    ['sheet-stacked.csv', {}, ADC, []],
    ['sheet-merged.xlsx', {}, ADC, ['struck-out']],
    ['sheet-network.csv', { as: 'ADC' }, ADC, []],
    ['sheet-network.csv', { around: 'ADC' }, AROUND_ADC, []],
    ['sheet-sections.csv', {}, SECTIONS, ['doubtful-column']],
  ])('%s opens whole with %j', async (name, options, expected, problems) => {
    expect(await opened(name, options)).toEqual({ config: configOf(expected), problems });
  });
});

test("generators' tables give their values at their times", async () => {
  const rig = await createRig(readFileSync(`${FOLDER}/tables.xml`, 'utf8').replaceAll('table(', `table(${FOLDER}/`));
  await startSimulation(rig.board, [], [], () => {});
  rig.run(790);
  // The port sends every 100 ms. Its altitude climbs, steps at 0.4 s, falls, and then holds.
  expect(rig.onA().map(({ bytes }) => [bytes.readFloatBE(42), bytes[46]])).toEqual([
    [100.5, 1],
    [200.5, 1],
    [300.5, 1],
    [400.5, 0],
    [1000, 0],
    [900, 0],
    [800, 0],
    [800, 0],
  ]);
});

describe('recordings', () => {
  const SIGNALS = {
    i24: -12.5,
    i40: -(2 ** 39),
    u48: 2 ** 48 - 1,
    i56: '-2',
    code: 7421,
    mode: 5,
    'pair[0]': -1,
    'pair[1]': 300,
    tail: 'D-ABCD',
    half: 1.25,
  };
  const inFolder = tool({ cwd: FOLDER });

  test.each([
    [['packed.pcapng.gz']],
    [['by-size-00001.pcapng', 'by-size-00002.pcapng']],
    [['by-time-00001.pcapng.gz', 'by-time-00002.pcapng.gz']],
  ])('%j has its 60 messages on both buses, and each file passes alone too', async (files) => {
    const run = (command, paths, flag) =>
      inFolder.ok(['pcap', command, ...paths, '--config', 'types.xml', '--json', flag]);
    const { lines, stderr } = await run('decode', files, '--messages');
    expect(stderr).toBe('');
    expect(lines.map(({ sn, signals, signalLabels }) => ({ sn, signals, signalLabels }))).toEqual(
      range(60, (n) => ({ sn: n, signals: { n, ...SIGNALS }, signalLabels: { mode: 'AUTO' } })),
    );
    expect((await run('check', files, '--strict')).json).toMatchObject({ frames: 120, violations: [] });
    for (const file of files) expect((await run('check', [file], '--strict')).json.violations).toEqual([]);
  });

  test.each(['zst', 'lz4'])('frames.pcap.%s has its 12 messages on both buses', async (ending) => {
    const { lines } = await offline.ok(`pcap decode fixtures/frames.pcap.${ending} --json`);
    expect(lines.map(({ bus, sn, data }) => [bus, sn, data])).toEqual(
      range(12).flatMap((i) => ['A', 'B'].map((bus) => [bus, i + 1, Buffer.alloc(5 * i, i).toString('hex')])),
    );
  });
});
