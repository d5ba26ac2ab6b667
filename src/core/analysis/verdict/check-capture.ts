import { type ClockError, clockErrorAt } from '../../capture/capture-file.js';
import { Capture, type CaptureNote } from '../../capture/capture.js';
import type { CaptureInput } from '../../capture/inputs.js';
import { refuseBadMix, type Spelling } from '../../support/options.js';
import { formatDuration } from '../../support/words.js';
import { alignClocks, findClockErrors } from '../clocks/align.js';
import { clockNote, filesOf, splitBetweenFiles, suspectsClocks } from '../clocks/symptoms.js';
import { Dissector } from '../pipeline/dissector.js';
import type { CaptureOptions, ReadThrough } from '../read.js';
import { breaksMessageRule } from './rules/frames.js';
import type { VlSequence } from '../sequence/vl-sequence.js';
import { Tally } from '../tally.js';
import { Checker, type CheckOptions } from './checker.js';
import { Finding } from './findings.js';
import type { CaptureVerdict } from './verdict.js';

export function checkVerdictOptions(
  { requireAll, config }: { requireAll?: boolean; config?: unknown },
  spell: Spelling,
): void {
  refuseBadMix({ requireAll, config }, { needs: { requireAll: ['config'] } }, spell);
}

type ClockErrors = (ClockError | undefined)[];

/** How far the clock of a tapped VL's B file is ahead of its A file's, halfway through the capture. */
function clockSkewUs(sequence: VlSequence, errors: ClockErrors): number {
  const [a = 0, b = 0] = filesOf(sequence).map((file) => {
    const error = errors[file ?? 0];
    return error && clockErrorAt(error, error.atUs);
  });
  return b - a;
}

/** The skew that a tapped VL had before its files were aligned, if that is too much. */
function removedSkew(sequence: VlSequence, errors: ClockErrors): Finding[] {
  const { tappedVl, pairing, limits, records } = sequence;
  const skewUs = clockSkewUs(sequence, errors) + (pairing.skewUs.mean || 0);
  if (!tappedVl.known || Math.abs(skewUs) <= limits.skewMaxUs) return [];
  const message = `copies are ${formatDuration(Math.abs(skewUs))} apart, where SkewMax is ${formatDuration(limits.skewMaxUs)}`;
  const finding = Object.assign(new Finding('skew-max', message), {
    vl: tappedVl.vl,
    bus: Number(skewUs > 0),
    tap: tappedVl.tapName,
  });
  finding.merge(Tally.sum(records.map(({ span }) => span)));
  finding.count = Math.max(1, pairing.pairs);
  return [finding];
}

/**
 * The verdict on one or more files. If two files' clocks differ by so much that copies cannot be paired, every other
 * finding would be false. The files are then read again with their clocks aligned, and the skew is reported by itself.
 */
export async function judgeCapture(
  inputs: readonly CaptureInput[],
  options: CaptureOptions & CheckOptions,
  read: ReadThrough,
): Promise<CaptureVerdict> {
  const run = async (
    errors?: ClockErrors,
  ): Promise<{ checker: Checker; notes: CaptureNote[]; sequences: VlSequence[] }> => {
    const dissector = new Dissector({ wantsMessage: breaksMessageRule, ...options });
    const checker = new Checker(dissector);
    const notes = await read(await Capture.open(inputs, options, errors), dissector, checker);
    return { checker, notes, sequences: checker.close() };
  };
  if (options.align) {
    const { checker, notes } = await run(await alignClocks(inputs, options));
    if (options.config) checker.unjudged.add(['skew-max'], '--align also removes any skew that all VLs really have');
    return checker.finish(notes, options);
  }

  const { checker, notes, sequences } = await run();
  if (!suspectsClocks(sequences)) return checker.finish(notes, options);
  if (!inputs.every(({ repeatable }) => repeatable)) return checker.finish([...notes, clockNote()], options);
  const errors = await findClockErrors(inputs, options);
  const split = splitBetweenFiles(sequences);
  const matters = (sequence: VlSequence): boolean =>
    Math.abs(clockSkewUs(sequence, errors)) > sequence.limits.skewMaxUs / 4;
  const affected = split.find(matters);
  if (!affected) return checker.finish(notes, options);
  const note = clockNote(clockSkewUs(affected, errors));
  const pairedRightly = (sequence: VlSequence): boolean => {
    const { identical, skewUs } = sequence.pairing;
    const expectedUs = clockSkewUs(sequence, errors);
    return identical > 0 && Math.abs(skewUs.mean - expectedUs) <= Math.min(100_000, Math.abs(expectedUs));
  };
  if (split.every(pairedRightly)) return checker.finish([...notes, note], options);

  const aligned = await run(errors);
  aligned.checker.extraFindings.push(
    ...splitBetweenFiles(aligned.sequences).flatMap((sequence) => removedSkew(sequence, errors)),
  );
  return aligned.checker.finish([...aligned.notes, note], options);
}
