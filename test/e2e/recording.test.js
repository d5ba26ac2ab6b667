import { execFileSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Packet } from '../../src/core/capture/packet.js';
import { CaptureOutput } from '../../src/core/capture/writing/capture-output.js';
import { OutputFiles } from '../../src/core/capture/writing/output-files.js';
import { parseRotation } from '../../src/core/capture/writing/rotation.js';
import { LiveInterfaces } from '../../src/core/link/live-interfaces.js';
import { useBench } from '../support/bench.js';
import { afdx as offline, until } from '../support/cli.js';
import { both, EPOCH_S } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { loopback, port, range, signal, xml } from '../support/xml.js';

const { bench, scratch } = useBench();
const CONFIG = xml(
  loopback(
    { bag: 4 },
    port(
      { name: 'P', port_type: 'Sampling', d_size: 400, period: 8 },
      signal({ name: 'n', type: 'uint16', offset: 0, generator: 'counter' }),
      signal({ name: 'x', type: 'uint16', offset: 2 }),
    ),
  ),
);
const filesOf = (name) =>
  readdirSync(scratch.path('.'))
    .filter((file) => file.startsWith(`${name}-`) && !file.endsWith('.tmp'))
    .sort()
    .map((file) => scratch.path(file));
const decoded = async (files, flags = '') =>
  (await offline.ok(`pcap decode ${files.join(' ')} --json ${flags}`.trim())).lines;

/** Records 200 frames a bus, 8 ms apart, in virtual time. */
async function record(name, rotation) {
  const files = await OutputFiles.open(scratch.path(name), rotation);
  const output = new CaptureOutput(files);
  const { present } = new LiveInterfaces(3);
  for (const source of present) output.declare(source);
  for (const { us, bus, bytes } of both(
    range(200, (i) => ({ data: Buffer.alloc(200, i) })),
    8000,
  ))
    output.write(
      new Packet(
        present['AB'.indexOf(bus)],
        bytes,
        0,
        bytes.length,
        bytes.length,
        EPOCH_S + Math.floor(us / 1e6),
        (us % 1e6) * 1000,
      ),
      false,
    );
  output.flush();
  files.commit();
  await files.close();
}

test('sizes and times are told apart', () => {
  expect(['10M', '10m', '1.5GB', '64KiB', '1h'].map(parseRotation)).toEqual([
    { bytes: 1e7 },
    { ms: 6e5 },
    { bytes: 1.5e9 },
    { bytes: 65_536 },
    { ms: 3.6e6 },
  ]);
  expect(() => parseRotation('100')).toThrow(/no size/);
});

test.each([
  ['size', 'pcapng', { bytes: 30_000 }],
  ['time', 'pcapng.gz', { ms: 400 }],
])('files that rotate by %s hold each frame once, and pass alone and together', async (name, ending, rotation) => {
  await record(`${name}.${ending}`, rotation);
  const files = filesOf(name);
  expect(files.map((file) => statSync(file).size <= 30_000)).toEqual([true, true, true, true]);
  expect((await decoded(files)).map(({ sn, bus }) => `${sn}${bus}`)).toEqual(
    range(400, (i) => `${(i >> 1) + 1}${'AB'[i & 1]}`),
  );
  for (const some of [...files, files.join(' ')]) await offline.ok(`pcap check ${some} --strict`);
  if (lacks('tshark')) return;
  const lines = files.map((file) => execFileSync('tshark', ['-r', file], { encoding: 'utf8', stdio: 'pipe' })).join('');
  expect(lines.match(/\n/g)).toHaveLength(400);
});

test("--keep removes this run's old files, and none of an earlier run", async () => {
  for (let run = 0; run < 2; run++) await record('kept.pcapng', { ms: 400, keep: 2 });
  expect(filesOf('kept').map((file) => Number(file.slice(-12, -7)))).toEqual([3, 4, 7, 8]);
});

test('an IOM and a monitor rotate, and a monitor that is killed leaves files that open', async () => {
  const { afdx } = await bench(CONFIG, ['--sim', '--record', scratch.path('iom.pcapng'), '--rotate', '20kB']);
  const monitor = afdx.start(`monitor -q -w ${scratch.path('killed.pcapng.gz')} --rotate 200ms`);
  await until(() => filesOf('killed').length >= 4);
  monitor.child.kill('SIGKILL');
  await monitor.done;
  for (const files of [filesOf('killed'), filesOf('iom').slice(0, 3)]) {
    const counts = (await decoded(files, '--bus A')).map(({ data }) => Number.parseInt(data.slice(0, 4), 16));
    expect(counts).toEqual(range(Math.max(10, counts.length), (i) => counts[0] + i));
  }
});

test('a trigger saves the time around its event, and no event is a failure', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  const file = scratch.path('event.pcapng');
  const monitor = afdx.start(`monitor -q -w ${file} --trigger P.x==7 --pre 200ms --post 100ms`);
  await monitor.listening();
  await afdx.ok('recv P --count 60');
  await afdx.ok('send P --set x=7');
  expect((await monitor.done).status).toBe(0);
  const frames = await decoded([file], '--signal x:uint16@2');
  const event = frames.find(({ signals }) => signals.x === 7).time;
  const [before, after] = [event - frames[0].time, frames.at(-1).time - event];
  expect([before > 0 && before < 0.2001, after > 0 && after < 0.1001]).toEqual([true, true]);
  const { status, stderr } = await afdx(`monitor -q -w ${file} --trigger errors --duration 200ms`);
  expect([status, stderr]).toEqual([5, expect.stringContaining('did not come')]);
});
