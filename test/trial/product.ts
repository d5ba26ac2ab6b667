import type { CaptureStats } from '../../src/core/analysis/statistics/report.js';
import { Statistics } from '../../src/core/analysis/statistics/statistics.js';
import { judgeCapture } from '../../src/core/analysis/verdict/check-capture.js';
import type { CaptureVerdict } from '../../src/core/analysis/verdict/verdict.js';
import { inPieces, optionsOf, read } from '../support/analysis.js';
import type { Scenario } from './scenario.js';

// Asks the product about a scenario, with the calls that `pcap check` and `pcap stats` make.

export interface Answers {
  verdict: CaptureVerdict;
  statistics: CaptureStats;
}

const BUS_MASKS: Record<string, number> = { A: 1, B: 2, AB: 3 };

export const optionsFor = ({ config, dedupe, recorder }: Scenario) =>
  optionsOf({ config, dedupe, buses: BUS_MASKS[recorder.declared ?? ''] });

/** The bytes come in chunks that are small enough to cut packets in two. */
export async function ask(scenario: Scenario): Promise<Answers> {
  const inputs = scenario.files.map((bytes, i) => inPieces(bytes, 65_536, `file${i}`));
  const options = optionsFor(scenario);
  return {
    verdict: await judgeCapture(inputs, options, read),
    statistics: (await Statistics.of(inputs, options, read)).summary(),
  };
}
