import { createHash } from 'node:crypto';
import type { ByteSource } from '../../capture/byte-source.js';
import type { CaptureInput } from '../../capture/inputs.js';
import { judgeCapture } from '../verdict/check-capture.js';
import type { CheckOptions } from '../verdict/checker.js';
import type { CaptureVerdict } from '../verdict/verdict.js';
import type { CaptureOptions, ReadThrough } from '../read.js';
import type { Measurement } from '../statistics/measure-capture.js';
import { Statistics } from '../statistics/statistics.js';
import { Timelines } from './timelines.js';

export interface InputFile {
  name: string;
  size: number;
  /** Left out if the file was not read to its end. */
  sha256?: string;
}

/** All that a report says of a capture. */
export interface Survey extends Measurement, ReturnType<Timelines['finish']> {
  verdict: CaptureVerdict;
  files: InputFile[];
}

/** An input that hashes its bytes as they are read. Where it is read twice, the last reading counts. */
function hashing(input: CaptureInput): CaptureInput & { describe(isWhole: boolean): InputFile } {
  let hash = createHash('sha256');
  let source: ByteSource | undefined;
  return {
    ...input,
    async open() {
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
  read: ReadThrough,
): Promise<Survey> {
  const inputs = given.map(hashing);
  let first: (Measurement & { timelines: Timelines; files: InputFile[] }) | undefined;
  const alongside: ReadThrough = async (capture, dissector, checker) => {
    // The check may read again with the clocks aligned. The figures stay those of the files as they are.
    if (first) return read(capture, dissector, checker);
    const [statistics, timelines] = [new Statistics(dissector, true), new Timelines(dissector, options.plots)];
    const notes = await read(capture, dissector, {
      add(packet) {
        statistics.add(packet);
        timelines.add();
        return checker.add(packet);
      },
    });
    const files = inputs.map((input) => input.describe(dissector.sources.complete));
    first = { statistics, dissector, timelines, files, notes: [...notes, ...statistics.finish()] };
    return notes;
  };
  const verdict = await judgeCapture(inputs, { ...options, wantsMessage: undefined }, alongside);
  if (!first) throw new Error('the capture was judged without being read');
  return { ...first, ...first.timelines.finish(), verdict };
}
