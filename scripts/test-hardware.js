// Runs the Board contract suite on real UEI boards.
import { join } from 'node:path';
import { createInterface } from 'node:readline/promises';
import { parseArgs } from 'node:util';
import { startVitest } from 'vitest/node';

function refuse(message) {
  console.error(message);
  process.exit(2);
}

const USAGE = 'usage: npm run test:hardware -- HOST[/DEV] [--peer HOST[/DEV]] [--yes]';
let parsed;
try {
  parsed = parseArgs({ allowPositionals: true, options: { peer: { type: 'string' }, yes: { type: 'boolean' } } });
} catch {
  refuse(USAGE);
}
const { positionals, values } = parsed;
if (positionals.length !== 1) refuse(USAGE);
const targets = [positionals[0], values.peer].filter(Boolean).map((text) => {
  const [, host, dev = 0] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? refuse(USAGE);
  return { host, dev: Number(dev) };
});
const names = targets.map(({ host, dev }) => `${host}/${dev}`);
if (names[0] === names[1]) refuse('the peer must be another board, since a real one does not hear itself');

console.error(
  `warning: this replaces the configuration of ${names.join(' and ')}, and transmits on both buses. Disconnect any other equipment.`,
);
if (!values.peer) console.error('There is no --peer, so the tests that need traffic are skipped.');
if (!values.yes) {
  if (!process.stdin.isTTY) refuse('nothing was done: add --yes to go on without a terminal');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question('Go on? [y/N] ');
  terminal.close();
  if (!/^y(es)?$/i.test(answer)) refuse('nothing was done');
}

process.chdir(join(import.meta.dirname, '..'));
process.env.AFDX_HARDWARE = JSON.stringify(targets);
await startVitest('test', [], {
  run: true,
  config: false,
  include: ['test/uei/hardware.js'],
  reporters: ['verbose'],
  testTimeout: 90_000,
  hookTimeout: 90_000,
});
