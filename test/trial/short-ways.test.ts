// An ordinary frame is not decoded again, and skips most of the receiver. Without the scanner, every frame takes the long way.
import { expect, test, vi } from 'vitest';
import type { Observer } from '../../src/core/analysis/pipeline/observer.js';
import type { Copy } from '../../src/core/analysis/sequence/copy.js';
import type * as Scanner from '../../src/core/capture/scanner.js';
import { Int, NO_HEADER, type Rows } from '../../src/core/capture/rows.js';
import { framesOf, observe } from '../support/analysis.js';
import { runs } from '../support/runs.js';
import { range } from '../support/xml.js';
import { ask } from './product.js';
import { drawScenario } from './scenario.js';

const scanner = vi.hoisted(() => ({ isOn: true, refusals: 0 }));

/** All that rules are shown of each VL's frames. */
async function shownOf(files: Buffer[]) {
  const shown: Record<string, string[]> = {};
  const describe = (copy: Copy | undefined) =>
    copy && [copy.bus, copy.sn, copy.ipId, copy.digest, copy.timeUs, copy.number, copy.epoch, copy.header.frame.size];
  const observer: Observer = {
    followVl({ vl, taps }) {
      const lines: string[] = (shown[`${vl} at tap ${taps.tappedVls.length}`] = []);
      return { sent: (frame, ...rest) => lines.push(JSON.stringify([describe(frame), describe(frame.twin), rest])) };
    },
  };
  await observe(files, () => [observer], { chunk: 65_536 });
  return shown;
}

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

test.for(range(runs(60), (i) => 101 + i))(
  'the short ways change no frame, finding or figure of seed %i',
  async (seed) => {
    const scenario = drawScenario(seed);
    const { files, config, dedupe } = scenario;
    const answers = [];
    scanner.refusals = 0;
    for (scanner.isOn of [false, true])
      answers.push({
        ...(await ask(scenario)),
        shown: await shownOf(files),
        listed: JSON.stringify(await framesOf(files, { config, dedupe, chunk: 65_536 })),
      });
    expect(answers[1]).toEqual(answers[0]);
    expect(scanner.refusals).toBeGreaterThanOrEqual(answers[0]?.verdict.frames ?? NaN);
  },
);
