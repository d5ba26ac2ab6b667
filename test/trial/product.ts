import { judgeCapture } from '../../src/core/analysis/verdict/check-capture.js';
import type { CaptureVerdict } from '../../src/core/analysis/verdict/verdict.js';
import type { CaptureOptions, ReadThrough } from '../../src/core/analysis/read.js';
import {
  type CaptureStats,
  captureStatsOf,
  measureCapture,
} from '../../src/core/analysis/statistics/measure-capture.js';
import { readSecondShare } from '../../src/core/analysis/threads/second-share.js';
import { type Job, withTwoThreads } from '../../src/core/analysis/threads/two-threads.js';
import { type CaptureInput, inputsOf } from '../../src/core/capture/inputs.js';
import { inPieces, optionsOf, read } from '../support/analysis.js';
import { itemAt } from '../support/present.js';
import type { Scenario } from './scenario.js';

// Asks the product about a scenario, with the calls that `pcap check` and `pcap stats` make.

export interface Answers {
  verdict: CaptureVerdict;
  statistics: CaptureStats;
}

/** How many readings two threads shared, and how many they began but then left to one. */
export interface Handovers {
  made: number;
  refused: number;
}

const BUS_MASKS: Record<string, number> = { A: 1, B: 2, AB: 3 };

type Reading = <T>(kind: Job['kind'], options: CaptureOptions, work: (read: ReadThrough) => Promise<T>) => Promise<T>;

async function ask({ config, dedupe, recorder }: Scenario, inputs: CaptureInput[], reading: Reading): Promise<Answers> {
  const options = optionsOf({ config, dedupe, buses: BUS_MASKS[recorder.declared ?? ''] });
  return {
    verdict: await reading('check', options, (how) => judgeCapture(inputs, options, how)),
    statistics: captureStatsOf(await reading('statistics', options, (how) => measureCapture(inputs, options, how))),
  };
}

/** One thread reads the bytes, in chunks that are small enough to cut packets in two. `paths` only names them. */
export function askOneThread(scenario: Scenario, paths: string[]) {
  const inputs = scenario.files.map((bytes, i) => inPieces(bytes, 65_536, itemAt(paths, i)));
  return ask(scenario, inputs, (_kind, _options, work) => work(read));
}

/**
 * Starting a thread takes longer than a whole seed, so the second thread's work is done on this one. What passes between
 * the two is cloned as a message would be. An error there fails the trial, where the product would read again alone.
 */
async function startHere(job: Job) {
  const handover = structuredClone(await readSecondShare(structuredClone(job)));
  return { handover: Promise.resolve(handover), stop() {} };
}

/** The files are read from the disk as with AFDX_THREADS=2, so by two threads wherever the product allows that. */
export async function askTwoThreads(scenario: Scenario, paths: string[]) {
  const handovers: Handovers = { made: 0, refused: 0 };
  const reading: Reading = async (kind, options, work) => {
    const counts = { threads: 1, attempts: 0 };
    const result = await withTwoThreads(
      { kind, paths, options, signal: new AbortController().signal },
      read,
      (how) => {
        counts.attempts++;
        return work(how);
      },
      (job) => {
        counts.threads++;
        return startHere(job);
      },
    );
    if (counts.threads > 1) handovers[counts.attempts === 1 ? 'made' : 'refused']++;
    return result;
  };
  const asked = process.env.AFDX_THREADS;
  process.env.AFDX_THREADS = '2';
  try {
    return { answers: await ask(scenario, inputsOf(paths), reading), handovers };
  } finally {
    if (asked === undefined) delete process.env.AFDX_THREADS;
    else process.env.AFDX_THREADS = asked;
  }
}
