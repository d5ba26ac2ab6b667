import { spawnSync } from 'node:child_process';
import { BIN, CLEAN_ENV, start } from '../test/support/cli.js';

export const AFDX = [process.execPath, BIN];

/** Runs this benchmark's own bundle again, as one of the helpers that index.js lists. */
export const helper = (name, ...args) => [
  process.execPath,
  import.meta.filename,
  '--helper',
  name,
  ...args.map(String),
];

export const percentile = (values, share) =>
  Float64Array.from(values).sort()[Math.min(values.length - 1, Math.floor(values.length * share))];
export const median = (values) => percentile(values, 0.5);

/** The wall time of a whole process, with its output thrown away. */
export function seconds([program, ...args], env, statuses = [0]) {
  const startedAt = performance.now();
  const { status, stderr, error } = spawnSync(program, args, {
    env: { ...CLEAN_ENV, ...env },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  if (!statuses.includes(status)) throw new Error(`${program} ${args.join(' ')} failed: ${error ?? stderr}`);
  return (performance.now() - startedAt) / 1000;
}

/** The median time of each command. They take turns, so that a slow spell of the machine hits all alike. */
export function race(commands, rounds, env, statuses) {
  const times = Object.values(commands).map(() => []);
  for (let round = 0; round < rounds; round++)
    Object.values(commands).forEach((command, i) => times[i].push(seconds(command, env, statuses)));
  return Object.fromEntries(Object.keys(commands).map((name, i) => [name, median(times[i])]));
}

export function show(what, figure, target, met) {
  console.log(
    `  ${what.padEnd(58)} ${String(figure).padEnd(34)} ${target ? `${met ? 'met' : 'MISSED'}: ${target}` : ''}`.trimEnd(),
  );
}

/** Wall seconds and peak resident MB. `pipe` is a shell command to read the output. */
export async function peak(args, { pipe = 'cat >/dev/null', status: expectedStatus = 0 } = {}) {
  const { stderr, status } = await start([
    'bash',
    '-c',
    `set -o pipefail; /usr/bin/time -f '%e %M' "$@" | ${pipe}`,
    'bash',
    ...AFDX,
    ...args,
  ]).done;
  if (status !== expectedStatus) throw new Error(stderr);
  const [time, kilobytes] = stderr.trim().split('\n').at(-1).split(' ').map(Number);
  return { time, megabytes: Math.round(kilobytes / 1024) };
}
