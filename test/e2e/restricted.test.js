// afdx on a host that limits its address space, and on a Node that has file capabilities.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, cpSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { isRunning } from '../support/bench.js';
import { afdx, scratchFolder, start, tool } from '../support/cli.js';
import { both, pcap } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { range } from '../support/xml.js';

const scratch = scratchFolder();
afterAll(scratch.remove);
const isLinux = process.platform === 'linux';

describe.skipIf(!isLinux)('under ulimit -v', () => {
  const limit = (kb) => ['sh', '-c', `ulimit -v ${kb} && exec "$@"`, 'sh'];
  const limited = tool({ prefix: limit(4_000_000) });
  const payloads = range(3000, (i) => Buffer.from(`message ${i * i}`.repeat(1 + (i % 20))));
  const plain = scratch.write('plain.pcap', pcap(both(payloads.map((data) => ({ data })))));

  describe.each(['zstd', 'lz4'])('%s', (program) => {
    const pack = () => execFileSync(program, ['-c', plain]);

    test.skipIf(lacks(program))('is read whole, by a command and by the library', async () => {
      const file = scratch.write(`whole.${program}`, pack());
      const { lines, stderr } = await limited.ok(['pcap', 'decode', file, '--messages', '--json']);
      expect([lines.map(({ data }) => data), stderr]).toEqual([payloads.map((data) => data.toString('hex')), '']);
      const count = `import { readCapture } from 'afdx'; let n = 0; for await (const _ of readCapture([process.argv[1]])) n++; console.log(n);`;
      const library = start([...limit(4_000_000), process.execPath, '--input-type=module', '-e', count, file]);
      expect(await library.done).toMatchObject({ status: 0, stdout: '6000\n' });
    });

    test.skipIf(lacks(program))('still has its checksum checked', async () => {
      const bytes = pack();
      bytes[bytes.length - 1] ^= 1;
      const { stderr } = await limited(['pcap', 'decode', scratch.write(`damaged.${program}`, bytes)]);
      expect(stderr).toContain('its checksum is wrong');
    });
  });

  test('a check that has no room for a second thread is made with one', async () => {
    const cramped = tool({ prefix: limit(1_400_000), env: { AFDX_THREADS: '2' } });
    const line = ['pcap', 'check', plain, '--json'];
    expect((await cramped.ok(line)).json).toEqual((await afdx.ok(line)).json);
  });
});

test.skipIf(!isLinux || process.getuid() !== 0 || lacks('setcap') || lacks('setpriv'))(
  'after setcap, iom run ends the jobs of its command and no others, and passes the whole environment on',
  async () => {
    // The user nobody must be able to read the package, and only a copy of Node is given capabilities.
    for (const part of ['bin', 'dist', 'package.json', 'node_modules/koffi', 'node_modules/@koromix'])
      cpSync(part, scratch.path(part), { recursive: true });
    copyFileSync(process.execPath, scratch.path('node'));
    execFileSync('setcap', ['cap_net_raw+ep', scratch.path('node')]);
    chmodSync(scratch.folder, 0o755);
    // Each job prints its pid once Node has started, and so has hidden its environment.
    const job = scratch.write(
      'job.cjs',
      'console.log(process.pid); require("fs").closeSync(1); setTimeout(() => {}, 120_000);',
    );
    const background = `{ setsid ./node ${job} 2>/dev/null & } | head -n 1`;
    scratch.write('command.sh', `${background}\necho "$TMPDIR $LD_LIBRARY_PATH"`);
    const script = `${background}; TMPDIR=/scratch LD_LIBRARY_PATH=/sdk exec ./node bin/run.js iom run -- sh command.sh`;
    const asNobody = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];
    const { stdout, status } = await start([...asNobody, 'sh', '-c', script], { cwd: scratch.folder }).done;
    const [stranger, own, variables] = stdout.split('\n');
    const running = await Promise.all([stranger, own].map(isRunning));
    for (const [i, pid] of [stranger, own].entries()) if (pid && running[i]) process.kill(Number(pid), 'SIGKILL');
    expect({ status, running, variables }).toEqual({ status: 0, running: [true, false], variables: '/scratch /sdk' });
  },
);
