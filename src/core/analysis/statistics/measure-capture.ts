import type { CaptureNote } from '../../capture/capture.js';
import type { CaptureInput } from '../../capture/inputs.js';
import { Dissector } from '../pipeline/dissector.js';
import { type CaptureOptions, openCaptures, type ReadThrough } from '../read.js';
import type { StatisticsReport } from './report.js';
import { Statistics } from './statistics.js';

export interface Measurement {
  statistics: Statistics;
  dissector: Dissector;
  /** What makes the figures doubtful. */
  notes: CaptureNote[];
}

/** Gathers the statistics of one or more files. */
export async function measureCapture(
  inputs: readonly CaptureInput[],
  options: CaptureOptions,
  read: ReadThrough,
): Promise<Measurement> {
  const dissector = new Dissector(options);
  const statistics = new Statistics(dissector);
  const notes = await read(await openCaptures(inputs, options), dissector, statistics);
  return { statistics, dissector, notes: [...notes, ...statistics.finish()] };
}

export interface CaptureStats extends StatisticsReport {
  /** What makes the figures doubtful, such as a file that is cut short. */
  warnings: string[];
}

export function captureStatsOf({ statistics, notes }: Measurement): CaptureStats {
  return { ...statistics.report(), warnings: notes.map(({ message }) => message) };
}
