// An ordinary frame is not decoded again, and skips most of the receiver. Without the scanner, every frame takes the long way.
import { expect, test, vi } from 'vitest';
import type * as Scanner from '../../src/core/capture/scanner.js';
import { Int, NO_HEADER, type Rows } from '../../src/core/capture/rows.js';
import { framesOf } from '../support/analysis.js';
import { runs } from '../support/runs.js';
import { range } from '../support/xml.js';
import { ask } from './product.js';
import { drawScenario } from './scenario.js';

const scanner = vi.hoisted(() => ({ isOn: true, refusals: 0 }));

vi.mock('../../src/core/capture/scanner.js', async (original) => {
  const real = await original<typeof Scanner>();
  return {
    ...real,
    theScanner: () => scanner.isOn && real.theScanner(),
    scanRows(rows: Rows, first: number) {
      if (scanner.isOn) real.scanRows(rows, first);
      else for (let row = first; row < rows.count; row++, scanner.refusals++) rows.setInt(row, Int.header, NO_HEADER);
    },
  };
});

test.for(range(runs(60), (i) => 101 + i))('the short ways change no frame, finding or figure of seed %i', async (seed) => {
  const scenario = drawScenario(seed);
  const { files, config, dedupe } = scenario;
  const answers = [];
  scanner.refusals = 0;
  for (scanner.isOn of [false, true])
    answers.push({ ...(await ask(scenario)), listed: JSON.stringify(await framesOf(files, { config, dedupe, chunk: 65_536 })) });
  expect(answers[1]).toEqual(answers[0]);
  expect(scanner.refusals).toBeGreaterThanOrEqual(answers[0]?.verdict.frames ?? NaN);
});
