import fc from 'fast-check';
import { expect, test } from 'vitest';
import { splitWords } from '../../src/cli/command-line.js';
import IomRun from '../../src/commands/iom/run.js';
import { useBench } from '../support/bench.js';
import { afdx, BIN, start } from '../support/cli.js';

const { bench } = useBench();

/** Words that a parser might take for its own, and any others. A word of a real command line has no NUL. */
const word = fc.oneof(
  fc.constantFrom(
    ...[
      '--',
      '-',
      '',
      '-h',
      '--help',
      '--json',
      '--version',
      '--config',
      '--config=x',
      '--env-file',
      '-1',
      '1',
      'iom',
      'run',
    ],
    ...['a b', '"', "'", '\\', '$HOME', '*', '\n', 'a,b', '\ufffd', '__proto__', '--constructor'],
  ),
  fc.string({ unit: 'grapheme', maxLength: 5 }).filter((text) => !text.includes('\0')),
);

test('any words after -- are the operands, in their order', () => {
  const spec = { name: 'iom run', flags: IomRun.flags, args: IomRun.args, strict: false };
  fc.assert(
    fc.property(fc.array(word), (words) => {
      const { flags, operands, mistake } = splitWords(['--config', '1', '--sim', '--', ...words], spec);
      expect([[...flags.keys()], operands, mistake]).toEqual([['config', 'sim'], words, undefined]);
    }),
    { numRuns: 2000 },
  );
});

test('any words after -- reach the command of iom run unchanged', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(word, { minLength: 10, maxLength: 60 }), async (words) => {
      const { stdout } = await afdx.ok(['iom', 'run', '--boards', '1', '--', 'printf', '%s\\0', ...words]);
      expect(stdout.split('\0').slice(0, -1)).toEqual(words);
    }),
    { numRuns: 10, examples: [['--min 1 --max 2 --step 1 --boards 1 printf'.split(' ')]] },
  );
});

test.skipIf(process.platform !== 'linux')(
  'a word that is not UTF-8 is refused, since it could not be passed on',
  async () => {
    const { status, stdout, stderr } = await start([
      'bash',
      '-c',
      `"$0" "$1" iom run -- echo $'caf\\xe9'`,
      process.execPath,
      BIN,
    ]).done;
    expect([status, stdout, stderr]).toEqual([125, '', expect.stringContaining('is not UTF-8')]);
  },
);

test('a value that looks like a flag is sent as it was typed', async () => {
  const { afdx } = await bench();
  const flags = [
    ['--text=-h'],
    ['--text=--json'],
    ['--text', '--other'],
    ['--text', '--'],
    ['--text', '-5'],
    ['--text=a=b'],
  ];
  for (const words of flags) await afdx.ok(['send', 'LOG', ...words]);
  const { lines } = await afdx.ok('recv LOG --count 6 --timeout 20s --json');
  expect(lines.map(({ data }) => Buffer.from(data, 'hex').toString())).toEqual([
    '-h',
    '--json',
    '--other',
    '--',
    '-5',
    'a=b',
  ]);
});

test.each([
  ['send LOG --text -h', '--text needs a value, and -h is a flag'],
  ['expect P --name --within=2s', '--name needs a value, and --within=2s is a flag'],
  ['expect P --silent=false', '--silent takes no value, and was given "false"'],
  ['expect P --always --hex 01 --within 2s', '--always cannot go with --within'],
  ['expect P --period 1s --hex 01', '--period cannot go with --hex'],
  ['expect P --for 1s', '--for goes with --always, --period or --silent'],
  ['expect P --within 1s --within 2s', '--within is given twice'],
  ['expect P Q', 'unexpected argument "Q"'],
  ['expect', 'PORT is missing: A read port: a name or VLID:PORTID'],
  ['monitor -w x --trigger errors --rotate 1s', '--trigger cannot go with --rotate'],
  ['monitor -qx', '"afdx monitor" has no flag -x'],
  ['monitor --constructor', '"afdx monitor" has no flag --constructor'],
  ['pcap stats x --plot A.b --html y', '--plot goes with --config'],
  ['pcap check x --require-all', '--require-all goes with --config'],
  ['config show x --as A --around B', '--as cannot go with --around'],
  ['config convert x', '--to is missing'],
  ['iom start --uei 127.0.0.1 --bus-a x', '--uei cannot go with --bus-a'],
  ['send P --hex 01 --set a=1', '--hex cannot go with --set'],
  ['expect P --junit -', '--junit: "-" is not a file'],
  ['recv:A B', '"recv:A" is not a command'],
])('"%s" is refused in the words that were typed', async (line, message) => {
  const { status, stdout, stderr } = await afdx(line);
  expect([status, stdout, stderr.split('\n')[0]]).toEqual([2, '', `error: ${message}`]);
});

test('a value that would be dropped is warned of or refused, and --speed counts for a running board', async () => {
  const { afdx } = await bench();
  expect((await afdx.ok('send ALT --set alt=1 --set alt=2')).stderr).toContain('alt is given more than once');
  expect((await afdx('expect ALT --after ALT.alt=3 --after ALT.alt=4')).stderr).toContain('one signal two values');
  expect((await afdx('monitor --signal a:uint8@0 --signal a:uint8@1')).stderr).toContain('gives "a" twice');
  // 1518 bytes, the preamble and the gap take 1230.4 µs at 10 Mbit/s.
  expect((await afdx.ok('config schedule --speed 10 --json')).json.vls.map(({ frameUs }) => frameUs)).toContain(1230.4);
});

test('a bad value names the variable that it came from', async () => {
  expect((await afdx('status', { env: { AFDX_DEV: 'one' } })).stderr).toMatch(/^error: AFDX_DEV: "one" is not/);
});
