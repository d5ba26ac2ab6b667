import { afterAll, expect, test } from 'vitest';
import { afdx, scratchFolder } from '../support/cli.js';
import { saveScenario, trySeed } from '../trial/trial.js';

// The trial calls the core in its own process. A few of its seeds go through the built commands too.

const scratch = scratchFolder();
afterAll(scratch.remove);

test.for([1, 2, 3, 4, 5, 6])('the commands print what the trial has judged for seed %i', async (seed) => {
  const { scenario, verdict, statistics, mistakes } = await trySeed(seed);
  const { paths, flags } = saveScenario(scenario, scratch.folder);
  // Released scripts may still set it.
  const env = { AFDX_THREADS: '2' };
  const check = await afdx(['pcap', 'check', ...paths, ...flags, '--json'], { env });
  const stats = await afdx.ok(['pcap', 'stats', ...paths, ...flags, '--json'], { env });
  expect(mistakes).toEqual([]);
  expect(check.json).toEqual(verdict);
  expect(check.status).toBe(verdict.ok ? 0 : 1);
  expect(stats.json).toEqual(statistics);
});
