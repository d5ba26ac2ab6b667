import { flawCodes } from '../../../frame/problems.js';
import { formatDuration } from '../../../support/words.js';
import type { TappedVl } from '../../pipeline/tapped-vl.js';
import type { Copy } from '../../sequence/copy.js';
import type { Reporter, SentCheck } from './check.js';

type Code = 'copies-differ' | 'skew-max';

/** A frame's A and B copies must have the same bytes, and with a configuration, come within SkewMax of each other. */
class CopyComparison {
  constructor(
    private readonly tappedVl: TappedVl,
    private readonly findings: Reporter<Code>,
  ) {}

  sent(frame: Copy): void {
    const { twin } = frame;
    if (twin === undefined) return;
    if (twin.digest !== frame.digest) this.reportDifference(frame, twin);
    const { known, sequence } = this.tappedVl;
    // Coarse timestamps may be off by almost one of their steps, so that much more is allowed.
    const allowedUs = sequence.limits.skewMaxUs + sequence.audit.resolutionUs;
    if (known !== undefined && Math.abs(twin.timeUs - frame.timeUs) >= allowedUs) this.reportSkew(frame, twin);
  }

  private reportDifference(first: Copy, second: Copy): void {
    // A flaw that only one copy has is why they differ.
    const flaws = flawCodes(first.header.flaws ^ second.header.flaws);
    const flaw = flaws.includes('link-error') ? 'link-error' : flaws[0];
    const place = { alongside: flaw === 'snapped' ? undefined : flaw };
    const describe = (): string => `the A and B copies of SN ${first.sn} differ`;
    this.findings.add('copies-differ', place, second.timeUs, second.number, describe);
  }

  private reportSkew(first: Copy, second: Copy): void {
    // Frames with the same SN and bytes may have been paired with the wrong neighbour, so their skew means nothing.
    if (second.epoch !== first.epoch || first.ambiguous || second.ambiguous) return;
    const late = second.timeUs >= first.timeUs ? second : first;
    const describe = (): string =>
      `a copy comes ${formatDuration(Math.abs(second.timeUs - first.timeUs))} after the other, where SkewMax is ${formatDuration(this.tappedVl.sequence.limits.skewMaxUs)}`;
    this.findings.add('skew-max', { bus: late.bus }, late.timeUs, late.number, describe);
  }
}

export const COPIES: SentCheck<Code> = {
  on: 'sent',
  follow: (tappedVl, findings) => new CopyComparison(tappedVl, findings),
};
