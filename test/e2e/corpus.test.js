import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { framesOf } from '../support/analysis.js';
import { useBench } from '../support/bench.js';
import { afdx } from '../support/cli.js';
import { configOf } from '../support/xml.js';

const corpus = process.env.AFDX_CORPUS;
if (!corpus) console.warn('The tests on third-party captures are skipped: AFDX_CORPUS is not set.');
const { scratch, bench } = useBench();
const [PCAPNG, PCAP, XML] = ['pcapng', 'pcap', 'xml'].map((extension) => `${corpus}/bench/bench.${extension}`);

describe.skipIf(!corpus)('real traffic', () => {
  test.each([PCAPNG, PCAP])('%s has its known figures, and passes with and without its configuration', async (path) => {
    const { json } = await afdx.ok(['pcap', 'stats', path, '--json']);
    expect([json, json.vls.length, json.flows.length]).toMatchObject([
      {
        frames: 2604,
        messages: 1315,
        duplicates: 1289,
        integrityErrors: 0,
        framesWithProblems: 0,
        A: { frames: 1303, lost: 0 },
        B: { frames: 1301, lost: 0 },
      },
      44,
      60,
    ]);
    expect((await afdx.ok(['pcap', 'decode', path, '--messages', '--json'])).lines[0]).toMatchObject({
      vl: 38607,
      bus: 'B',
      sn: 203,
      src: '10.144.27.1',
      dstPort: 9313,
      data: expect.stringMatching(/^0200000016762a93/),
    });
    for (const flags of [[], ['--config', XML]])
      expect((await afdx.ok(['pcap', 'check', path, '--json', ...flags])).json.violations).toEqual([]);
  });

  test('replayed into a board, it gives the same 1315 messages as decoding does', async () => {
    const script = 'afdx pcap replay "$0" >&2 & afdx recv --all --count 1315 --timeout 20s --json; wait';
    const live = await afdx.ok(['iom', 'run', '--config', XML, '--', 'bash', '-c', script, PCAPNG]);
    const decoded = await afdx.ok(['pcap', 'decode', PCAPNG, '--config', XML, '--messages', '--json']);
    const timeless = ({ lines }) => lines.map((line) => ({ ...line, time: 0 }));
    expect([live.lines.length, timeless(live)]).toEqual([1315, timeless(decoded)]);
  });

  test('from-pcap gives 44 VLs and 60 ports, which pass the check and deliver 1315 messages', async () => {
    const inferred = scratch.write('inferred.xml', (await afdx.ok(['config', 'from-pcap', PCAPNG])).stdout);
    const { vls } = configOf(readFileSync(inferred));
    expect([
      vls.length,
      vls.flatMap(({ ports }) => ports).length,
      vls.filter(({ buses }) => buses !== 'AB').map(({ id, buses }) => id + buses),
    ]).toEqual([44, 60, ['34954A', '35776A', '37824B', '37825B']]);
    await afdx.ok(['pcap', 'check', PCAPNG, '--config', inferred, '--strict']);
    const iom = await bench(inferred);
    const tail = await iom.afdx.start('aevent tail --count 1315 --duration 60s --json').listening();
    await iom.afdx.ok(['pcap', 'replay', PCAPNG, '--speed', 4]);
    expect(await tail.done).toMatchObject({ status: 0, lines: { length: 1315 } });
  });

  test('every file of the format collection has the packets that tshark counts', async () => {
    const rows = readFileSync(`${corpus}/formats/packets.tsv`, 'utf8')
      .trim()
      .split('\n')
      .slice(1)
      .map((row) => row.split('\t'));
    expect(rows).toHaveLength(28);
    for (const [name, count] of rows) {
      const path = `${corpus}/formats/${name}`;
      const counts = [
        (await afdx.ok(['pcap', 'decode', path, '--all', '--json'])).lines.length,
        (await framesOf(readFileSync(path), { chunk: 13 })).frames.length,
      ];
      expect([name, ...counts]).toEqual([name, Number(count), Number(count)]);
    }
  });
});
