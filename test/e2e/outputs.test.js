// Every command that writes a file, through each way in which that can go wrong.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  closeSync,
  constants,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { withLock } from '../../src/core/support/file-lock.js';
import { LOOPBACK, useBench } from '../support/bench.js';
import { afdx as offline, BIN, sleep, start, startIom, until } from '../support/cli.js';
import { both, pcap, readPcap } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { range } from '../support/xml.js';

const { bench, scratch } = useBench();
const PACKETS = both(range(3000, (i) => ({ data: Buffer.alloc(20, i) })));
const CAPTURE = scratch.write('in.pcap', pcap(PACKETS));
const OLD = {
  xml: readFileSync(LOOPBACK, 'utf8').replace('</configuration>', '<!-- the old one --></configuration>'),
  junit: '<testsuites><testsuite name="old"><testcase name="old"/></testsuite></testsuites>',
  other: 'the old one',
};

const framesIn = async (path) => (await offline.ok(['pcap', 'decode', path, '--json'])).lines.length;
const says = (pattern) => (path) => expect(readFileSync(path, 'utf8')).toMatch(pattern);
const hasFrames = async (path) => expect(await framesIn(path)).toBeGreaterThan(0);

/** `line` writes to OUT, `fails` is what makes its start fail, and `isWhole` checks the file that it should leave. */
const WRITERS = [
  {
    line: `config convert ${LOOPBACK} --to compact -o OUT`,
    fails: '--as nobody',
    isWhole: says(/<\/configuration>\n$/),
  },
  { line: 'config pull -o OUT', fails: '--dev 9', isWhole: says(/<\/configuration>\n$/) },
  { line: 'config schema -o OUT', fails: '--wrong', isWhole: says(/<\/xs:schema>\n$/) },
  { line: 'config init OUT --force', fails: 'extra', isWhole: says(/<\/configuration>\n$/) },
  { line: `config from-pcap ${CAPTURE} -o OUT`, fails: '--vl 9', isWhole: says(/vlid="100"/) },
  {
    line: 'config add-vl --file OUT --vl 7 --direction read',
    old: OLD.xml,
    fails: '--bag 3',
    isWhole: says(/vlid="7"/),
  },
  {
    line: 'config add-port --file OUT --vl 200 --direction read --type queuing --dst-port 77',
    old: OLD.xml,
    fails: '--size 99999',
    isWhole: says(/"77"/),
  },
  {
    line: `pcap decode ${CAPTURE} -w OUT`,
    fails: LOOPBACK,
    isWhole: async (path) => expect(await framesIn(path)).toBe(6000),
  },
  { line: `pcap stats ${CAPTURE} --html OUT`, fails: LOOPBACK, isWhole: says(/<\/html>\s*$/) },
  {
    line: `pcap check ${CAPTURE} --junit OUT`,
    old: OLD.junit,
    fails: LOOPBACK,
    isWhole: says(/name="old"[^]*bad-fcs/),
  },
  { line: 'expect ALT --within 20s --junit OUT', old: OLD.junit, fails: '--dev 9', isWhole: says(/name="old"[^]*saw/) },
  {
    line: 'monitor --count 20 -w OUT',
    fails: '--port NONE',
    isWhole: async (path) => expect(await framesIn(path)).toBe(20),
  },
  { line: 'monitor --trigger ALT.alt==0 --post 100ms -w OUT', fails: '--vl 9 --port NONE', isWhole: hasFrames },
  {
    line: `iom run --config ${LOOPBACK} --record OUT -- afdx send LOG --text hi --wait`,
    fails: (line) => line.replace('-- afdx', '-- none'),
    isWhole: hasFrames,
  },
  {
    line: `iom start --listen 127.0.0.1:0 --record OUT`,
    fails: `--sim --config ${scratch.write('none.xml', '<configuration><VL vlid="1" direction="read"/></configuration>')}`,
    isWhole: async (path) => expect(await framesIn(path)).toBe(0),
  },
].map((writer) => ({ old: OLD.other, ...writer, name: writer.line.replaceAll(scratch.folder, '.') }));

/** Kills the process halfway through its first write to the output, or to its stand-in. */
const KILLER = scratch.write(
  'killer.cjs',
  `const fs = require('node:fs/promises'), open = fs.open;
  fs.open = async (path, ...rest) => {
    const file = await open(path, ...rest);
    if (/[/]out[.]file/.test(path)) file.write = async (bytes) => {
      require('node:fs').writeSync(file.fd, bytes.subarray(0, bytes.length >> 1));
      process.kill(process.pid, 'SIGKILL');
    };
    return file;
  };
  require('node:module').syncBuiltinESMExports();`,
);

const cannotMount =
  !process.env.CI && spawnSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status !== 0;

/** A folder on a file system of its own, of this many kB. */
async function smallDisk(kB) {
  const script = `mount -t tmpfs -o size=${kB}k none /mnt && echo listening >&2 && exec cat`;
  const { child } = await start(['unshare', '-rm', 'sh', '-c', script], { input: null }).listening();
  onTestFinished(() => child.stdin.end());
  return `/proc/${child.pid}/root/mnt`;
}

test('the table has every command with a flag that names an output', () => {
  const { commands } = JSON.parse(readFileSync('oclif.manifest.json', 'utf8'));
  const writes = ({ id, flags }) =>
    ['output', 'write', 'record', 'html', 'junit', 'force'].some((flag) => flag in flags) || id.includes(':add-');
  const names = Object.values(commands)
    .filter(writes)
    .map(({ id }) => id.replace(':', ' '));
  expect([names.length, names.filter((name) => !WRITERS.some(({ line }) => line.startsWith(`${name} `)))]).toEqual([
    14,
    [],
  ]);
});

describe('with an earlier file in its place', () => {
  let iom;
  let made = 0;
  beforeAll(async () => (iom = await startIom(['--config', LOOPBACK, '--sim'])));
  afterAll(() => iom.stop());

  function prepare({ line, old }, folder = scratch.path(`folder${made++}`)) {
    mkdirSync(folder, { recursive: true });
    const path = join(folder, 'out.file');
    writeFileSync(path, old);
    const state = () => ({
      text: readFileSync(path, 'utf8'),
      files: readdirSync(folder).filter((name) => name !== 'filler'),
    });
    return { path, folder, state, line: line.replace('OUT', path) };
  }

  describe.each(WRITERS)('$name', (writer) => {
    const { old, fails, isWhole } = writer;
    const untouched = { text: old, files: ['out.file'] };

    test('a failed start loses nothing', async () => {
      const { line, state } = prepare(writer);
      const { status } = await iom.afdx(typeof fails === 'string' ? `${line} ${fails}` : fails(line));
      // A report keeps its earlier cases, and gets an error for the check that could not start.
      const text = old === OLD.junit ? expect.stringMatching(/<testcase name="old"\/>[^]*<error/) : old;
      expect([status === 0, state()]).toEqual([false, { ...untouched, text }]);
    });

    test('a closed pipe does not cut the file short', async () => {
      const { line, path, state } = prepare(writer);
      const run = iom.afdx.start(line);
      run.child.stdout.destroy();
      expect([(await run.done).status, state().files]).toEqual([0, ['out.file']]);
      expect(state().text).not.toBe(old);
      await isWhole(path);
    });

    test.skipIf(cannotMount)('a full disk is named, and loses nothing', async () => {
      const { line, folder, state } = prepare(writer, await smallDisk(64));
      expect(() => writeFileSync(join(folder, 'filler'), Buffer.alloc(65_536))).toThrow('ENOSPC');
      const { status, stderr } = await iom.afdx(line);
      expect([status, stderr, state()]).toEqual([
        line.startsWith('iom run') ? 125 : 2,
        expect.stringContaining('the disk is full'),
        untouched,
      ]);
    });

    test('a kill in the middle of a write loses nothing', async () => {
      const { line, state } = prepare(writer);
      const { signal } = await iom.afdx(line, { env: { NODE_OPTIONS: `--require ${KILLER}` } });
      expect([signal, state().text]).toEqual(['SIGKILL', old]);
    });
  });

  test('a trigger that never comes leaves it alone, and makes no file where there was none', async () => {
    const { path, state } = prepare({ line: '', old: OLD.other });
    for (const name of [path, `${path}.new`])
      expect((await iom.afdx(`monitor -q -w ${name} --trigger ALT.alt==5 --duration 100ms`)).status).toBe(5);
    expect(state()).toEqual({ text: OLD.other, files: ['out.file'] });
  });

  test('the frames from before damage are kept, but not in its place', async () => {
    const { path, folder, state } = prepare({ line: '', old: OLD.other });
    const bytes = Buffer.concat([pcap(PACKETS.slice(0, 50)), Buffer.alloc(64, 0xff)]);
    const damaged = scratch.write('damaged.pcap', bytes);
    const fromFile = await offline(`pcap decode ${damaged} -q -w ${path}`);
    expect([fromFile.status, fromFile.stderr, state()]).toEqual([
      2,
      expect.stringContaining('left as it was'),
      { text: OLD.other, files: ['out.file'] },
    ]);
    await offline(`pcap decode ${damaged} -q -w ${join(folder, 'new')}`);
    const { stderr } = await offline(`pcap decode - -q -w ${path}`, { input: bytes });
    const aside = /saved 50 frames to (.*)/.exec(stderr)[1];
    expect([await framesIn(join(folder, 'new')), await framesIn(aside), state().text]).toEqual([50, 50, OLD.other]);
  });
});

test.skipIf(cannotMount)('a disk that fills up leaves only rotated files that open', async () => {
  const folder = await smallDisk(32);
  const iom = await bench(LOOPBACK, ['--sim', '--record', join(folder, 'r.pcapng'), '--rotate', '100ms']);
  await until(() => iom.run.stderr.includes('the recording has stopped'));
  expect((await iom.stop()).stderr).toContain('the disk is full');
  const files = readdirSync(folder);
  expect(files).toEqual(range(8, (i) => `r-0000${i + 1}.pcapng`));
  for (const name of files) await offline.ok(['pcap', 'decode', join(folder, name)]);
});

test.skipIf(cannotMount)('a disk that fills up keeps the frames that did fit', async () => {
  const path = join(await smallDisk(64), 'new');
  expect((await offline(`pcap decode ${CAPTURE} -q -w ${path}`)).status).toBe(2);
  const { lines, stderr } = await offline.ok(`pcap decode ${path} --json`);
  // Each frame takes 96 bytes, after 76 of headers.
  expect([lines.length, stderr]).toEqual([Math.floor((65_536 - 76) / 96), '']);
});

test.skipIf(cannotMount)(
  'a file that cannot be replaced is copied over, but not if its disk is too small',
  async () => {
    const [path, small] = [scratch.write('mounted', ''), scratch.write('small.pcap', pcap(PACKETS.slice(0, 9)))];
    const save = (capture) =>
      `"$0" "$1" pcap decode ${capture} -q -w ${path}; echo $?; "$0" "$1" pcap decode ${path} | wc -l`;
    const script = `mount -t tmpfs -o size=64k none /mnt; echo old > /mnt/f; mount --bind /mnt/f ${path}; ${save(small)}; ${save(CAPTURE)}`;
    const { stdout } = await start(['unshare', '-rm', 'sh', '-c', script, process.execPath, BIN]).done;
    expect(stdout.split(/\s+/)).toEqual(['0', '9', '2', '9', '']);
  },
);

test.skipIf(process.platform !== 'linux')('a descriptor is added to, and not replaced', async () => {
  const path = scratch.write('log', 'first\n');
  const fd = openSync(path, 'a+');
  onTestFinished(() => closeSync(fd));
  await offline.ok('config schema -o /dev/stdout', { stdout: fd });
  await offline.ok(`pcap check ${CAPTURE} --junit /dev/fd/1`, { stdout: fd });
  expect(readFileSync(`/proc/self/fd/${fd}`, 'utf8')).toMatch(
    /^first\n<\?xml[^]*<\/xs:schema>\n<\?xml[^]*<\/testsuites>\n/,
  );
});

test('two recorders that rotate under one name lose nothing to each other', async () => {
  const folder = scratch.path('overlap');
  mkdirSync(folder);
  const { afdx } = await bench(LOOPBACK, ['--sim']);
  await Promise.all(range(2, () => afdx.ok(`monitor -q -w ${folder}/r.pcapng --rotate 100ms --count 80`)));
  const { lines } = await offline.ok([
    'pcap',
    'decode',
    '--json',
    ...readdirSync(folder).map((name) => join(folder, name)),
  ]);
  expect(lines).toHaveLength(160);
});

test('an empty file in a rotated series is a warning, and any other empty file an error', async () => {
  const files = [scratch.write('day-00001.pcapng', pcap(PACKETS)), scratch.write('day-00002.pcapng', '')];
  expect((await offline.ok(['pcap', 'check', ...files, '--json'])).json).toMatchObject({
    frames: 6000,
    violations: [{ code: 'capture-cut' }],
  });
  expect((await offline(['pcap', 'check', files[0], scratch.write('b.pcapng', '')])).stderr).toContain(
    'the file is empty',
  );
});

describe.skipIf(process.platform === 'win32')('a recording to a pipe', () => {
  const fifo = (name) => (execFileSync('mkfifo', [scratch.path(name)]), scratch.path(name));

  test.each([
    ['stalls', true],
    ['never comes', false],
  ])('whose reader %s leaves the IOM answering, and it ends on one signal and says so', async (name, opens) => {
    const path = fifo(name);
    const fd = opens && openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    onTestFinished(() => void (opens && closeSync(fd)));
    const iom = await bench(LOOPBACK, ['--record', path]);
    await iom.afdx.ok(`send LOG --file ${scratch.write('long', Buffer.alloc(8000))} --count 10 --wait --timeout 60s`);
    expect((await iom.afdx.ok('stats --json')).json.A.bytes_snd).toBeGreaterThan(80_000);
    const { status, stderr } = await iom.stop();
    expect([status, stderr]).toEqual([2, expect.stringContaining('its reader has not taken')]);
  });

  test.skipIf(lacks('tcpdump'))('reaches a reader that comes late whole', async () => {
    const path = fifo('late');
    const saving = offline.start(`pcap decode ${CAPTURE} -q -w ${path}`);
    const { bytes } = await start(['sh', '-c', `sleep 0.5; cat ${path} | tcpdump -r - -w -`]).done;
    expect([(await saving.done).status, [...readPcap(bytes)].length]).toEqual([0, 6000]);
  });
});

test('-w /dev/stdout is -w -, with no listing in the capture', async () => {
  const [named, dash] = [
    await offline.ok(`pcap decode ${CAPTURE} -w /dev/stdout`),
    await offline.ok(`pcap decode ${CAPTURE} -w -`),
  ];
  expect(named.stdout).toBe(dash.stdout);
  expect(await offline('monitor --stats -w - --host 127.0.0.1:1')).toMatchObject({ status: 2, stdout: '' });
});

test('a report has one lock under all its names, however long', async () => {
  const [path, link] = [scratch.path(`${'r'.repeat(250)}.xml`), scratch.path('link-to-report.xml')];
  symlinkSync(path, link);
  const order = [];
  await withLock(path, async () => {
    order.second = withLock(link, async () => void order.push('second'));
    await sleep(50);
    order.push('first');
  });
  await order.second;
  expect([...order]).toEqual(['first', 'second']);
});
