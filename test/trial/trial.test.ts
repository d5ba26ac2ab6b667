import { expect, test } from 'vitest';
import type { Violation } from '../../src/core/analysis/verdict/verdict.js';
import { runs } from '../support/runs.js';
import { range } from '../support/xml.js';
import { mistakesIn } from './compare.js';
import { drawScenario, FAULTS } from './scenario.js';
import { trySeed } from './trial.js';

const FIRST_SEEDS = range(400, (i) => i + 1);
/** Rare networks, each of which needs a rule of its own in the pairing or the audit. */
const RARE_SEEDS = [
  549, 602, 718, 740, 819, 858, 872, 1147, 1173, 1277, 1472, 1614, 2339, 3416, 4053, 5076, 5367, 5789, 7039, 8051, 8175,
  9074, 10_053, 11_309, 12_757, 15_623, 15_870, 16_229, 17_829, 18_118, 18_751, 6028, 21_984, 25_796,
];

const SEEDS = [...FIRST_SEEDS.slice(0, runs(FIRST_SEEDS.length)), ...RARE_SEEDS];

test.for(SEEDS)('the verdict and counts are right for seed %i', async (seed) => {
  const { mistakes } = await trySeed(seed);
  expect(mistakes).toEqual([]);
});

test('those seeds have every fault', () => {
  const planted = new Set(FIRST_SEEDS.flatMap((seed) => drawScenario(seed).faults.map(({ name }) => name)));
  expect(Object.keys(FAULTS).filter((name) => !planted.has(name))).toEqual([]);
});

const RUNT: Violation = { code: 'runt', severity: 'error', about: 'equipment', count: 1, message: '', remedy: '' };

test('the model objects to each kind of wrong answer', async () => {
  const kinds = new Set<string>();
  for (const seed of FIRST_SEEDS.slice(0, 30)) {
    const { scenario, truth, verdict, statistics } = await trySeed(seed);
    const invented = { ok: false, violations: [...verdict.violations, RUNT] };
    const miscounted = { vls: statistics.vls.map((vl) => ({ ...vl, A: { ...vl.A, lost: vl.A.lost + 500 } })) };
    for (const [kind] of [
      ...mistakesIn(scenario, truth, { ok: true, violations: [] }, statistics),
      ...mistakesIn(scenario, truth, invented, statistics),
      ...mistakesIn(scenario, truth, verdict, miscounted),
    ])
      kinds.add(kind);
  }
  expect([...kinds].sort()).toEqual(['false alarm', 'false pass', 'wrong cause', 'wrong count']);
});
