import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { BASELINE } from '../differential/compare.js';
import { shortDifferential } from '../differential/short-form.js';
import { LOOPBACK, numbers, records, useBench } from '../support/bench.js';
import { BIN, scratchFolder, tool } from '../support/cli.js';
import { buildRelease, hasCommit, RELEASES } from '../support/release.js';
import { range } from '../support/xml.js';

const { bench } = useBench();
const missing = RELEASES.filter((commit) => !hasCommit(commit));
if (missing.length > 0) console.warn(`The tests across releases are skipped for ${missing}: git lacks that history.`);

const [FIRST] = RELEASES;
/** A client and an IOM. */
const PAIRS = [
  ['released', 'new'],
  ['new', 'released'],
];

describe.each(RELEASES)('release %s', (commit) => {
  const folder = scratchFolder();
  const bins = { new: BIN };
  beforeAll(() => void (bins.released = hasCommit(commit) && buildRelease(commit, folder.folder)));
  afterAll(folder.remove);

  test.skipIf(!hasCommit(commit)).each(PAIRS)('a %s client works with a %s IOM', async (client, server) => {
    const { host } = await bench('examples/air-data.xml', [], { bin: bins[server] });
    const afdx = tool({ bin: bins[client], env: { AFDX_HOST: host } });
    await afdx.ok(`config push ${LOOPBACK} --enable`);
    expect((await afdx.ok('config pull')).stdout).toContain('name="ALT"');

    await afdx.ok('send ALT --set alt=35000 --wait');
    expect((await afdx.ok('recv ALT --json')).json).toMatchObject({ vl: 100, signals: { alt: 35000 } });
    await afdx.ok('expect ALT --signal alt==35000 --within 20s');
    expect((await afdx.ok('vmap run --in ALT --count 1 --json')).json.signals).toEqual({ alt: 35000 });

    await afdx.ok('fault set --vl 200 --bus A --drop 1');
    const tail = await afdx.start('aevent tail LOG --count 20 --json').listening();
    const monitor = await afdx.start('monitor --vl 200 --count 20 --json').listening();
    await afdx.ok('send --jsonl --wait', { input: records('LOG', 20) });
    for (const { lines } of [await tail.done, await monitor.done]) {
      expect(numbers(lines)).toEqual(range(20));
      expect(new Set(lines.map(({ bus, port }) => `${port} ${bus}`))).toEqual(new Set(['LOG B']));
    }

    expect((await afdx.ok('stats --json')).json.faults).toBe(1);
    expect(await afdx('send NOPE --hex 01 --json')).toMatchObject({
      status: 4,
      stderr: expect.stringContaining('"unknown-port"'),
    });
    await afdx.ok('iom stop');
  });

  if (commit !== FIRST)
    test.skipIf(!hasCommit(commit)).each(PAIRS)(
      'a %s client has the wider signals, simulation and timed faults of a %s IOM',
      async (client, server) => {
        const { host } = await bench(LOOPBACK, [], { bin: bins[server] });
        const afdx = tool({ bin: bins[client], env: { AFDX_HOST: host } });
        await afdx.ok('config push fixtures/signals.xml --enable');
        await afdx.ok('sim start --set GEAR.Brake[0]=square(8,8,1s)');
        const reaction = await afdx.ok('expect GEAR --signal WOW==GROUND --after GEAR.WOW=GROUND --within 20s --json');
        expect(reaction.json).toMatchObject({ ok: true, reactionMs: expect.any(Number) });
        const signals = { 'Gear lever': 1, Frequency: 118.25, 'Brake[0]': 8, WOW: true };
        expect((await afdx.ok('recv GEAR --json')).json).toMatchObject({ signals, signalLabels: { WOW: 'GROUND' } });
        expect((await afdx.ok('watch GEAR --count 1 --json')).json).toMatchObject({ ports: [{ signals }] });
        expect((await afdx.ok('fault set --bus A --drop 1 --for 10m --json')).json.faults).toMatchObject([
          { vl: 300, drop: 1 },
        ]);
      },
    );

  // It is here so that the release is built only once.
  if (commit === BASELINE)
    test.skipIf(!hasCommit(commit))('differential: captures give the same output as in the release', async () => {
      expect((await shortDifferential(folder.folder)).join('\n\n')).toBe('');
    });

  if (commit === FIRST)
    test.skipIf(!hasCommit(commit))(
      'what the release does not know is refused or hidden, and never misread',
      async () => {
        const old = await bench(LOOPBACK, [], { bin: bins.released });
        const refused = await tool({ env: { AFDX_HOST: old.host } })('config push fixtures/signals.xml');
        expect(refused.status).not.toBe(0);
        expect(refused.stderr).toMatch(/IOM/);

        for (const line of [
          'sim start',
          'watch',
          'expect ALT --after ALT.alt=1',
          'fault set --drop 1 --for 1s',
          'fault set --reset',
        ])
          expect(await tool({ env: { AFDX_HOST: old.host } })(line)).toMatchObject({
            status: 4,
            stderr: expect.stringContaining('too old'),
          });

        const { host, afdx } = await bench('fixtures/signals.xml');
        await afdx.ok('send GEAR --set WOW=GROUND --wait');
        const { signals } = (await tool({ bin: bins.released, env: { AFDX_HOST: host } }).ok('recv GEAR --json')).json;
        expect(signals).toEqual({ WOW: true });
      },
    );
});
