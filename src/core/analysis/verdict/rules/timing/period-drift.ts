import { FLOAT_ZERO } from '../../../../support/values.js';
import { formatDuration } from '../../../../support/words.js';
import { Finding } from '../../findings.js';
import type { Copy } from '../../../sequence/copy.js';
import type { Span } from '../../../tally.js';

/** How far a sender's period may be from the stated one. */
const PERIOD_TOLERANCE = 0.01;
const SNS_A_LAP = 255;

/** The stretch of messages over which a port has drifted one way. */
class Drift {
  us = FLOAT_ZERO;
  fromUs = FLOAT_ZERO;
  periods = 0;

  add(byUs: number, previousUs: number): void {
    if (this.us <= 0) {
      this.us = this.periods = 0;
      this.fromUs = previousUs;
    }
    this.us += byUs;
    this.periods++;
  }
}

/**
 * Judges a port against one period P. Between any two messages k periods apart, the time may be off k × P by the
 * slack, plus 1% of k × P. So each gap adds what it is over 1.01 P to a debt, which is never below 0, and the debt must
 * stay within the slack; the same goes for gaps under 0.99 P. With P 100 and a slack of 10:
 *
 *     gaps   105  95  105  105  105
 *     debt   4    0   4    8    12     a fault, though no one gap is
 */
export class PeriodDrift {
  readonly faults: Finding;
  private readonly late = new Drift();
  private readonly early = new Drift();

  constructor(
    readonly periodUs: number,
    private readonly bagUs: number,
    private readonly window: Span | undefined,
  ) {
    this.faults = new Finding('period', window);
    this.faults.dropsToExplain = 0;
  }

  restart(): void {
    this.late.us = this.early.us = 0;
  }

  /** Up to `lost` of the port's messages may have been lost since the one at `previousUs`. */
  add(frame: Copy, previousUs: number, lost: number, slackUs: number): void {
    const { periodUs, late, early } = this;
    const gapUs = frame.timeUs - previousUs;
    late.add(gapUs - (1 + lost) * periodUs * (1 + PERIOD_TOLERANCE), previousUs);
    early.add(periodUs * (1 - PERIOD_TOLERANCE) - gapUs, previousUs);
    if (late.us > slackUs) this.report(late, frame, gapUs, slackUs);
    else if (early.us > slackUs) this.report(early, frame, gapUs, slackUs);
  }

  private report(drift: Drift, { timeUs, number }: Copy, gapUs: number, slackUs: number): void {
    const { faults, periodUs } = this;
    const oneGap = drift.periods === 1 || Math.abs(gapUs - periodUs) > slackUs + periodUs * PERIOD_TOLERANCE;
    const wasReported = faults.partIn(this.window).count > 0;
    // A long gap is a fault from when the message was overdue.
    const fault = { fromUs: timeUs - Math.max(0, gapUs - periodUs - slackUs), toUs: timeUs };
    // Timestamps that are out of order can put its start after its end.
    const startUs = oneGap ? timeUs - gapUs : drift.fromUs;
    faults.addLasting(1, { fromUs: Math.min(startUs, timeUs), toUs: Math.max(startUs, timeUs) }, number, fault);
    if (!wasReported) {
      const what = oneGap
        ? `a gap of ${formatDuration(gapUs)}`
        : `${drift.periods} gaps in a row average ${formatDuration((timeUs - drift.fromUs) / drift.periods)}`;
      faults.message = `${what}, where the period is ${formatDuration(periodUs)}`;
    }
    // If the recorder dropped exactly 255 frames, the SNs would show no gap. So a gap that long may be its doing.
    const couldBeLap = drift === this.late && gapUs >= SNS_A_LAP * this.bagUs * (1 - PERIOD_TOLERANCE);
    faults.dropsToExplain += couldBeLap ? SNS_A_LAP : Infinity;
    this.restart();
  }
}
