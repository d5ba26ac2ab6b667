import { flawCodes } from '../../../frame/problems.js';
import { formatDuration } from '../../../support/words.js';
import type { Findings } from '../findings.js';
import type { Copy } from '../../sequence/copy.js';

// The rules for a frame that came on both buses. `first` is the copy that came first.

export function reportDifference(findings: Findings, first: Copy, second: Copy): void {
  // A flaw that only one copy has is why they differ.
  const causes = flawCodes(first.flaws ^ second.flaws);
  const cause = causes.includes('link-error') ? 'link-error' : causes[0];
  findings
    .at(
      'copies-differ',
      { cause: cause === 'snapped' ? undefined : cause },
      () => `the A and B copies of SN ${first.sn} differ`,
    )
    .add(second.timeUs, second.number);
}

export function reportSkew(findings: Findings, first: Copy, second: Copy, skewMaxUs: number): void {
  const late = second.timeUs >= first.timeUs ? second : first;
  const describe = (): string =>
    `a copy comes ${formatDuration(Math.abs(second.timeUs - first.timeUs))} after the other, where SkewMax is ${formatDuration(skewMaxUs)}`;
  findings.at('skew-max', { bus: late.bus }, describe).add(late.timeUs, late.number);
}
