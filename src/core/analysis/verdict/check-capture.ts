import type { ClockErrors } from '../../capture/capture.js';
import type { CaptureInput } from '../../capture/inputs.js';
import { clockErrorAt } from '../../capture/row-sink.js';
import { refuseBadMix, type Spelling } from '../../support/options.js';
import { formatDuration } from '../../support/words.js';
import { Analysis, type CaptureOptions, type Read } from '../analysis.js';
import { findClockErrors } from '../clocks/align.js';
import { clockNote, filesOf, splitBetweenFiles, suspectsClocks } from '../clocks/symptoms.js';
import type { TappedVl } from '../pipeline/tapped-vl.js';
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

/** How far the clock of a tapped VL's B file is ahead of its A file's, halfway through the capture. */
function clockSkewUs(tappedVl: TappedVl, errors: ClockErrors): number {
  const [a = 0, b = 0] = filesOf(tappedVl).map((file) => {
    const error = errors[file ?? 0];
    return error && clockErrorAt(error, error.atUs);
  });
  return b - a;
}

/** The skew that a tapped VL had before its files were aligned, if that is too much. */
function removedSkew(tappedVl: TappedVl, errors: ClockErrors): Finding[] {
  const { pairing, limits, records, window } = tappedVl.sequence;
  const skewUs = clockSkewUs(tappedVl, errors) + (pairing.skewUs.mean || 0);
  if (!tappedVl.known || Math.abs(skewUs) <= limits.skewMaxUs) return [];
  const message = `copies are ${formatDuration(Math.abs(skewUs))} apart, where SkewMax is ${formatDuration(limits.skewMaxUs)}`;
  const finding = Object.assign(new Finding('skew-max', window, message), {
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
 * A caller that has observers of its own gives the `analysis` for the first reading.
 */
export async function judgeCapture(
  inputs: readonly CaptureInput[],
  options: CaptureOptions & CheckOptions,
  read: Read,
  analysis = new Analysis(options),
): Promise<CaptureVerdict> {
  const check = async (own: Analysis, clockErrors?: ClockErrors): Promise<Checker> => {
    const checker = own.attach(new Checker(own));
    await own.open(inputs, { clockErrors });
    await read(own);
    return checker;
  };
  const checker = await check(analysis);
  if (options.align && options.config)
    checker.unjudged.add(['skew-max'], '--align also removes any skew that all VLs really have');
  if (options.align || !suspectsClocks(analysis.tappedVls)) return checker.verdict(options);
  if (!inputs.every(({ repeatable }) => repeatable) || !analysis.interfaces.complete)
    return checker.verdict(options, [clockNote()]);
  const errors = await findClockErrors(inputs, options);
  const split = splitBetweenFiles(analysis.tappedVls);
  const affected = split.find((one) => Math.abs(clockSkewUs(one, errors)) > one.sequence.limits.skewMaxUs / 4);
  if (!affected) return checker.verdict(options);
  const notes = [clockNote(clockSkewUs(affected, errors))];
  const pairedRightly = (tappedVl: TappedVl): boolean => {
    const { identical, skewUs } = tappedVl.sequence.pairing;
    const expectedUs = clockSkewUs(tappedVl, errors);
    return identical > 0 && Math.abs(skewUs.mean - expectedUs) <= Math.min(100_000, Math.abs(expectedUs));
  };
  if (split.every(pairedRightly)) return checker.verdict(options, notes);

  const again = new Analysis(options);
  const aligned = await check(again, errors);
  aligned.extraFindings.push(...splitBetweenFiles(again.tappedVls).flatMap((one) => removedSkew(one, errors)));
  return aligned.verdict(options, notes);
}
