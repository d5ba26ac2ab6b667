import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generatedFiles, readCommands } from '../../scripts/reference.js';
import { OPERATIONS } from '../../src/core/daqbios/operations.js';
import { EXIT_STATUS } from '../../src/core/support/errors.js';
import { LOOPBACK, useBench } from '../support/bench.js';
import { afdx, BIN, start } from '../support/cli.js';
import { both, pcap } from '../support/frames.js';
import { lacks } from '../support/programs.js';

// The snapshots are the promise to scripts. Lines may be added to them; a changed or removed one breaks that promise.

const { scratch, bench } = useBench();

/** The fields of a JSON value, as "path:type". */
function fieldsOf(value, path = '') {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  return typeof value === 'object'
    ? Object.entries(value).flatMap(([name, item]) => fieldsOf(item, `${path}.${name}`))
    : [`${path}:${typeof value}`];
}

test('commands, flags, variables, exit statuses and operation codes', async () => {
  const flagOf = ({ name, char, aliases = [], type, multiple, env }) =>
    [
      `--${name}`,
      char && `-${char}`,
      ...aliases.map((alias) => `--${alias}`),
      type === 'option' && (multiple ? 'VALUE...' : 'VALUE'),
      env,
    ]
      .filter(Boolean)
      .join(' ');
  const lines = [
    ...readCommands().flatMap(({ id, flags }) =>
      Object.values(flags)
        .map((flag) => `${id} ${flagOf(flag)}`)
        .sort(),
    ),
    ...Object.entries(EXIT_STATUS).map(([code, status]) => `error ${code} ${status}`),
    ...Object.entries(OPERATIONS).map(([name, { code }]) => `operation ${name} 0x${code.toString(16)}`),
  ];
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('__snapshots__/commands.txt');
});

test('JSON fields', async () => {
  const iom = await bench(LOOPBACK, ['--config', 'examples/sap.xml']);
  const capture = scratch.write(
    'flawed.pcap',
    pcap(both([{ data: Buffer.alloc(16) }, { data: Buffer.alloc(16) }, { data: Buffer.alloc(16), ttl: 2 }], 32_000)),
  );
  const LINES = [
    'send ALT --set alt=1 --wait',
    'send LOG --hex 01 --count 3 --wait',
    'recv LOG',
    'recv ALT',
    'aevent tail LOG --count 1',
    'vmap run --in ALT --count 2',
    'monitor --count 1',
    'status',
    'stats',
    'stats --watch --count 1 --interval 50ms',
    'devinfo',
    'ping PING --dev 1 --count 1 --timeout 20s',
    'expect ALT --within 20s',
    'fault set --vl 200 --size 100 --bad-source --reset --for 1s',
    'fault set --vl 200 --drop 0 --duplicate 0 --delay 0ms --bad-sn 0 --bad-checksum 0 --drop-fragment 0 --babble',

    'sim start --set ALT.alt=counter',
    'sim list',
    'watch ALT --count 1',
    'expect ALT --signal alt==-5 --after ALT.alt=-5',
    'bridge ASK ANSWERS --dev 1 --to 10.1.2.1:69 --duration 10ms',
    'fault list',
    'fault clear --bus A',
    'config show',
    'config schedule',
    'config pull',
    'config add-vl --vl 9 --direction read',
    'config add-port --vl 9 --type sap --dst-port 1',
    'disable ALT --vl 9',
    'enable ALT --vl 9',
    `pcap replay ${capture}`,
    `config push ${LOOPBACK}`,
    'config clear',
    `config validate ${scratch.write('bad.xml', '<a/>')}`,
    'config validate fixtures/signals.xlsx',
    'config init',
    'config schema',
    `config convert ${LOOPBACK} --to csv`,
    `config from-pcap ${capture}`,
    `pcap decode ${capture} --ede --config ${LOOPBACK}`,
    'pcap decode fixtures/recording.pcapng',
    `pcap stats ${capture} --config ${LOOPBACK}`,
    `pcap check ${capture}`,
    'recv',
    'iom stop',
  ];
  const fields = new Set(fieldsOf(JSON.parse(iom.run.stdout)).map((field) => `iom start ${field}`));
  for (const line of LINES) {
    const { stdout, stderr } = await iom.afdx(`${line} --json`);
    const command = readCommands()
      .map(({ id }) => id.replace(':', ' '))
      .find((name) => `${line} `.startsWith(`${name} `));
    for (const json of `${stdout}${stderr}`.split('\n').filter((one) => one.startsWith('{')))
      for (const field of fieldsOf(JSON.parse(json))) fields.add(`${command} ${field}`);
  }
  await expect(`${[...fields].sort().join('\n')}\n`).toMatchFileSnapshot('__snapshots__/fields.txt');
});

test('every command has examples, which use only flags that it has', () => {
  const commands = readCommands();
  expect(commands.map(({ id }) => id)).toContain('pcap:check');
  for (const { id, examples, flags } of commands) {
    const own = examples.map(
      (example) => new RegExp(`afdx ${id.replace(':', ' ')}(.*?)(\\||\\)| -- |$)`).exec(example)[1],
    );
    const unknown = own.flatMap((words) => words.match(/(?<= --)[a-z-]+/g) ?? []).filter((name) => !flags[name]);
    expect([id, examples.length > 0, unknown]).toEqual([id, true, []]);
  }
});

test('the generated docs are up to date', () => {
  const files = generatedFiles();
  expect(Object.keys(files)).toContain('docs/commands.md');
  for (const [path, text] of Object.entries(files)) expect(readFileSync(path, 'utf8'), 'run "npm run docs"').toBe(text);
});

test('help, the version and completion work', async () => {
  expect((await afdx.ok('pcap decode --help')).stdout).toContain('EXAMPLES');
  expect((await afdx.ok('--version')).stdout).toMatch(/^afdx\/\d+\.\d+\.\d+ /);
  const env = { XDG_CACHE_HOME: scratch.folder };
  await afdx.ok('autocomplete --refresh-cache', { env });
  const complete = (words) =>
    start([
      'bash',
      '-c',
      `source "$0"; COMP_WORDS=(${words}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _afdx_autocomplete; echo "\${COMPREPLY[*]}"`,
      scratch.path('afdx/autocomplete/functions/bash/afdx.bash'),
    ]).done;
  expect([(await complete('afdx pcap de')).stdout, (await complete('afdx recv --fol')).stdout]).toEqual([
    'decode\n',
    '--follow\n',
  ]);
});

test.skipIf(process.platform !== 'linux' || lacks('script'))(
  'a terminal gets boxes, colour and a sparkline; NO_COLOR and pipes get none',
  async () => {
    const onTerminal = async (line, env) =>
      (
        await start(['script', '-qec', `stty cols 160 rows 50; '${process.execPath}' '${BIN}' ${line}`, '/dev/null'], {
          env: { TERM: 'xterm', ...env },
        }).done
      ).stdout;
    const line = 'pcap stats fixtures/recording.pcapng';
    const [coloured, plain, piped] = [
      await onTerminal(line),
      await onTerminal(line, { NO_COLOR: '1' }),
      (await afdx.ok(line)).stdout,
    ];
    expect(
      [coloured, plain, piped].map((text) => [text.includes('\x1b['), text.includes('┌'), text.includes('█')]),
    ).toEqual([
      [true, true, true],
      [false, true, true],
      [false, false, false],
    ]);
    expect(await onTerminal('config add-port', { NO_COLOR: '' })).toContain('missing');
    const payload = await onTerminal(
      `iom run --config ${LOOPBACK} -- bash -c 'afdx send LOG --hex 1b5b324a07 && afdx recv LOG --raw --timeout 20s'`,
      { NO_COLOR: '1' },
    );
    expect(payload).toContain('\\u001b[2J\\u0007');
  },
);
