import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { scratchFolder, startIom, tool, until } from '../support/cli.js';
import { boardContract } from '../support/contract.js';
import { clientPool } from '../support/local-iom.js';
import { lacks } from '../support/programs.js';
import { hexOf } from '../support/rig.js';
import { port, signal, vl, xml } from '../support/xml.js';

// Everything here runs against a stand-in of our own. None of it shows that UEI's library behaves the same way.

const scratch = scratchFolder();
afterAll(scratch.remove);
const UEI = ['--uei', '127.0.0.1'];
const onLinux = describe.skipIf(process.platform !== 'linux' || lacks('cc'));

/** Lays out and builds a stand-in SDK, and gives an afdx with a cache folder of its own. */
function buildSdk(name, ...macros) {
  const root = scratch.path(`${name} sdk`);
  const include = `${root}/src/DAQLib`;
  mkdirSync(include, { recursive: true });
  copyFileSync('test/uei/stand-in/PDNA.h', `${include}/PDNA.h`);
  writeFileSync(`${include}/variant.h`, macros.map((macro) => `#define ${macro}\n`).join(''));
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    `-I${root}/src/DAQLib`,
    '-o',
    `${include}/libpowerdna.so`,
    'test/uei/stand-in/library.c',
  ]);
  const env = { AFDX_CACHE_DIR: scratch.path(`${name} cache`) };
  return {
    root,
    include,
    env,
    afdx: tool({ env }),
    setUp: (extra) => tool({ env })(['iom', 'setup-uei', '--sdk', root, '--json'], { env: extra }),
  };
}

onLinux.each([
  ['layout 1', ['VARIANT 1'], 10, 'udp_port_err'],
  ['layout 2', ['VARIANT 2'], 10, 'link_err'],
  ['nine arguments', ['VARIANT 1', 'NINE_ARGUMENTS'], 9, 'udp_port_err'],
])('a stand-in with %s', (name, macros, sendArguments, lacking) => {
  const pool = clientPool();
  let iom, boards, setUp;
  beforeAll(async () => {
    const sdk = buildSdk(name, ...macros);
    setUp = await sdk.setUp();
    iom = await startIom(UEI, sdk);
    boards = { sender: await pool.connect(iom.address, 0), receiver: await pool.connect(iom.address, 2) };
  });
  afterAll(async () => {
    await pool.close();
    // The stand-in refuses to close while a board runs or a map is open, and that would be the exit status.
    expect((await iom.stop()).status).toBe(143);
  });

  boardContract(() => boards);

  test('simulates curves from the host, and refuses by name what it cannot do', async () => {
    const side = (direction) =>
      scratch.write(
        `${direction}.xml`,
        xml(
          vl(
            { direction, bag: 4 },
            port(
              { name: 'P', port_type: 'Sampling', d_size: 4, period: 8 },
              signal({ name: 'x', type: 'float32', offset: 0 }),
            ),
          ),
        ),
      );
    await iom.afdx.ok(`config push ${side('write')} --enable`);
    await iom.afdx.ok(`config push ${side('read')} --enable --dev 2`);
    for (const line of ['sim start --set P.x=counter', 'expect P --dev 2 --signal x==1 --always', 'fault set --reset'])
      expect((await iom.afdx(line)).status).toBe(4);
    await iom.afdx.ok('sim start --set P.x=ramp(0,1000,1000s)');
    await iom.afdx.ok('expect P --dev 2 --signal x>1 --within 20s');
    await iom.afdx.ok('sim stop');
    expect((await iom.afdx.ok('status --json')).json.ports[0].state).toBe('port-disabled');
    await iom.afdx.ok('sim start --set P.x=7');
    await until(async () => (await iom.afdx.ok('watch --dev 2 --count 1 --json')).json.ports[0].signals.x === 7);

    await iom.afdx.ok(`sim start --set P.x=table(${scratch.write('table.csv', '0,8\n')})`);
    await until(async () => (await iom.afdx.ok('watch --dev 2 --count 1 --json')).json.ports[0].signals.x === 8);
    await iom.afdx.ok('vmap run --jsonl', { input: '{"port":"P","signals":{"x":9}}' });
    expect((await iom.afdx.ok('sim list --json')).json.ports[0].generators).toEqual([]);
  });

  test('gives its versions, and its counters under the names of the manual', async () => {
    expect(setUp.json).toMatchObject({ sendArguments, missingCounters: expect.arrayContaining([lacking]) });
    const { json } = await iom.afdx.ok('devinfo --json');
    expect(json).toMatchObject({
      backend: 'uei',
      details: { model: '0x1234', serial: '777' },
      boards: [{ dev: 0, versions: { firmware: '1.0.0.88', iomc: '4.0.1.2' } }, { dev: 2 }],
    });
    const { B } = await boards.receiver.stats(false);
    expect([B.rdnd_drop >= 0, B.intg_drop, B[lacking]]).toEqual([true, 0, undefined]);
  });
});

onLinux('set-up', () => {
  test.each([
    ['DqAdv664RecvMessageHdr', 'READ_TYPE int64_t'],
    ['DqAdv664Enable', 'ENABLE_EXTRA , int more'],
    ['DqAdv664SendScheduleTable', 'NO_SCHEDULE'],
  ])('refuses an SDK in which %s differs, and names the call', async (call, macro) => {
    const sdk = buildSdk(call, 'VARIANT 1', macro);
    const { status, stderr } = await sdk.setUp();
    expect([status, JSON.parse(stderr).error.message]).toEqual([2, expect.stringContaining(`expects in ${call}:`)]);
    expect(await sdk.afdx(['iom', 'start', '--listen', '127.0.0.1:0', ...UEI])).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('afdx iom setup-uei'),
    });
  });

  test('names a missing compiler, library or header', async () => {
    const sdk = buildSdk('missing', 'VARIANT 1');
    expect((await sdk.setUp({ CC: 'no-such-cc' })).stderr).toContain('the C compiler no-such-cc is not installed');
    for (const name of ['libpowerdna.so', 'PDNA.h']) {
      rmSync(`${sdk.include}/${name}`);
      expect(await sdk.setUp()).toMatchObject({ status: 2, stderr: expect.stringContaining(`${name} is not under`) });
    }
  });
});

onLinux('an IOM on the stand-in', () => {
  let sdk;
  beforeAll(async () => {
    sdk = buildSdk('commands', 'VARIANT 2');
    await sdk.setUp();
  });

  test("follows the tutorial's order, and stops the board on a signal", async () => {
    const log = scratch.path('calls');
    const iom = await startIom([...UEI, '--config', 'examples/loopback.xml'], {
      env: { ...sdk.env, STAND_IN_LOG: log },
    });
    await iom.stop('SIGINT');
    expect(
      readFileSync(log, 'utf8')
        .replace(/^(DqAdv664Enable|DqAdv664GetDeviceInfo)\n/gm, '')
        .trim()
        .split('\n'),
    ).toEqual([
      'DqInitDAQLib',
      'DqOpenIOM',
      'stopped',
      'DqAdv664ClearConfig',
      'DqAdv664SetConfig',
      'DqAdv664SendScheduleTable',
      'running',
      'stopped',
      'DqCloseIOM',
      'DqCleanUpDAQLib',
    ]);
  });

  test.each(['denies', 'room'])('loses no VMap write or read when the library %s', async (reading) => {
    const ports = [0, 1].map((i) => port({ name: `S${i}`, port_type: 'Sampling', d_size: 1, dest_port: i + 1 }));
    const configs = ['write', 'read'].flatMap((direction) => [
      '--config',
      scratch.write(`${direction}.xml`, xml(vl({ direction }, ...ports))),
    ]);
    const iom = await startIom([...UEI, ...configs], { env: { ...sdk.env, STAND_IN_VMAP: reading } });
    const pool = clientPool();
    try {
      const [sender, receiver] = [await pool.connect(iom.address, 0), await pool.connect(iom.address, 2)];
      const [outputs, inputs] = await Promise.all(
        [sender, receiver].map(async (board) => (await board.ports({})).map(({ handle }) => handle)),
      );
      const writer = await sender.openVmap({ plus: false, outputs, inputs: [] });
      const reader = await receiver.openVmap({ plus: false, outputs: [], inputs });
      const read = async () =>
        (await reader.refresh({ outputs: [], inputs: inputs.map((handle) => ({ handle, size: 1 })) })).inputs.map(
          (message) => message && hexOf(message),
        );
      for (const byte of [1, 2, 3, 4, 5]) {
        await writer.refresh({ outputs: outputs.map((handle) => ({ handle, data: Buffer.of(byte) })), inputs: [] });
        await until(async () => (await read()).every((hex) => hex === `0${byte}`));
        expect([...(await read()), ...(await read())]).toEqual(Array(4).fill(`0${byte}`));
      }
    } finally {
      await pool.close();
      await iom.stop();
    }
  });

  test('a VMap+ fetches only from its own ports', async () => {
    const log = scratch.write('fetches', '');
    const iom = await startIom([...UEI, '--config', 'examples/loopback.xml'], {
      env: { ...sdk.env, STAND_IN_LOG: log },
    });
    const fetches = async (refreshes) => {
      writeFileSync(log, '');
      await iom.afdx.ok(`vmap run --in LOG --plus --count ${refreshes}`);
      return readFileSync(log, 'utf8').split('RecvMessageHdr').length;
    };
    // The reader that checks the port beforehand polls it a time or two as well.
    expect((await fetches(41)) - (await fetches(1))).toBeLessThan(60);
    await iom.stop();
  });

  test('keeps answering while a library call blocks', async () => {
    const log = scratch.write('slow', '');
    const iom = await startIom(UEI, { env: { ...sdk.env, STAND_IN_LOG: log, STAND_IN_SLOW: 'DqAdv664GetBusStat' } });
    const pool = clientPool();
    const order = [];
    const stats = (await pool.connect(iom.address)).stats(false).then(() => order.push('stats'));
    await until(() => readFileSync(log, 'utf8').includes('GetBusStat'));
    await (await pool.connect(iom.address)).info().then(() => order.push('info'));
    await stats;
    await Promise.all([pool.close(), iom.stop()]);
    expect(order).toEqual(['info', 'stats']);
  });

  test("refuses by name what it cannot do, and puts the library's errors in words", async () => {
    const iom = await startIom([...UEI, '--config', 'examples/sap.xml'], sdk);
    const refusals = {
      monitor: 'monitor',
      'fault list': 'faults',
      'ping PING': 'ping',
      'send ASK --hex 01 --to 10.1.2.1:69': 'sap-destination',
      'send ASK --hex 01 --wait': 'send-wait',
      'config add-vl --vl 1 --direction read': 'add-live',
      'config schedule': 'schedule-table',
      'expect ANSWERS --silent': 'timestamps',
      [`config push ${scratch.write('refused.xml', xml(vl({}, port({ name: 'REFUSE' }))))}`]:
        'DqAdv664SetConfig failed: bad argument',
    };
    const results = [];
    for (const line of Object.keys(refusals)) results.push(await iom.afdx(line));
    await iom.stop();
    expect(results).toMatchObject(
      Object.values(refusals).map((words) => ({ status: 4, stderr: expect.stringContaining(words) })),
    );
  });

  test('does not start on a chassis that does not answer, or after the library has changed', async () => {
    const start = (host) => sdk.afdx(`iom start --listen 127.0.0.1:0 --detach --uei ${host}`);
    expect(await start('127.0.0.2')).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('DqOpenIOM failed: the IOM does not answer'),
    });
    utimesSync(`${sdk.include}/libpowerdna.so`, 1, 1);
    expect(await start('127.0.0.1')).toMatchObject({ status: 3, stderr: expect.stringContaining('has changed') });
  });

  test('lets the hardware suite run, and skips its traffic tests without a peer', async () => {
    await sdk.setUp();
    const hardware = (...args) =>
      spawnSync(process.execPath, ['scripts/test-hardware.js', ...args], {
        encoding: 'utf8',
        env: { PATH: process.env.PATH, NO_COLOR: '1', ...sdk.env },
      });
    expect(hardware('127.0.0.1')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/replaces the configuration.*--yes/s),
    });
    expect(hardware('127.0.0.1', '--yes').stdout).toMatch(/↓ .*queuing messages arrive.*5 passed \| 8 skipped/s);
    expect(hardware('127.0.0.1', '--peer', '127.0.0.1/2', '--yes').stdout).toContain('13 passed');
  });
});
