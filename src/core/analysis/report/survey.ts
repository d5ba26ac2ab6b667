import { createHash } from 'node:crypto';
import type { ByteSource } from '../../capture/byte-source.js';
import type { CaptureInput } from '../../capture/inputs.js';
import { Analysis, type CaptureOptions, type Read } from '../analysis.js';
import { Statistics } from '../statistics/statistics.js';
import { judgeCapture } from '../verdict/check-capture.js';
import type { CheckOptions } from '../verdict/checker.js';
import type { CaptureVerdict } from '../verdict/verdict.js';
import { Timelines } from './timelines.js';

export interface InputFile {
  name: string;
  size: number;
  /** Left out if the file was not read to its end. */
  sha256?: string;
}

/** All that a report says of a capture. */
export interface Survey extends ReturnType<Timelines['finish']> {
  statistics: Statistics;
  verdict: CaptureVerdict;
  files: InputFile[];
}

/** An input that hashes its bytes as they are read. Where it is read twice, the last reading counts. */
function hashing(input: CaptureInput): CaptureInput & { describe(isWhole: boolean): InputFile } {
  let hash = createHash('sha256');
  let source: ByteSource | undefined;
  return {
    ...input,
    async open(isPreview) {
      if (isPreview) return input.open();
      const own = (hash = createHash('sha256'));
      source = await input.open();
      source.onBytes = (bytes) => void own.update(bytes);
      return source;
    },
    describe(isWhole) {
      const { position = 0, size = position } = source ?? {};
      return { name: input.name, size, sha256: isWhole && position === size ? hash.digest('hex') : undefined };
    },
  };
}

/** Judges, measures and traces a capture in one reading, so that it may come from a pipe. */
export async function surveyCapture(
  given: readonly CaptureInput[],
  options: CaptureOptions & CheckOptions & { plots: readonly string[] },
  read: Read,
): Promise<Survey> {
  const inputs = given.map(hashing);
  const analysis = new Analysis(options);
  const statistics = analysis.attach(new Statistics(analysis, true));
  const timelines = analysis.attach(new Timelines(analysis, options.plots));
  // The check may read again with the clocks aligned. The figures stay those of the files as they are.
  const verdict = await judgeCapture(inputs, options, read, analysis);
  const files = inputs.map((input) => input.describe(analysis.interfaces.complete));
  return { statistics, verdict, files, ...timelines.finish() };
}
