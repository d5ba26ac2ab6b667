import { JITTER_LIMIT_US } from '../../../../config/model.js';
import { Policer } from '../../../../end-system/policer.js';
import { formatDuration } from '../../../../support/words.js';
import type { Findings } from '../../findings.js';
import type { Dissector } from '../../../pipeline/dissector.js';
import { CLOCK_TOLERANCE, LOOSE_JITTER_US } from '../../../limits.js';

/** A switch's policer for a captured VL. Its BAG is a little short, since the sender's clock may outrun the capture's. */
export const capturePolicer = (bagUs: number, jitterUs: number): Policer =>
  new Policer(bagUs * (1 - CLOCK_TOLERANCE), jitterUs);

/** Judges one VL's rate on one bus, as a switch would. */
export class BagCheck {
  private readonly limit: Policer;
  /** With no max_jitter, a stricter policer that only warns. */
  private readonly advice: Policer | undefined;
  private lastUs = NaN;
  private epoch = 0;

  constructor(
    private readonly findings: Findings,
    private readonly bagUs: number,
    private readonly statedJitterUs: number | undefined,
  ) {
    this.limit = capturePolicer(bagUs, statedJitterUs ?? LOOSE_JITTER_US);
    this.advice = statedJitterUs === undefined ? capturePolicer(bagUs, JITTER_LIMIT_US) : undefined;
  }

  add(dissector: Dissector): void {
    const { timeUs, epoch, resolutionUs } = dissector;
    if (epoch !== this.epoch) {
      this.epoch = epoch;
      this.limit.restart();
      this.advice?.restart();
    }
    const fits = this.limit.passes(timeUs, resolutionUs);
    if (!(this.advice?.passes(timeUs, resolutionUs) ?? true) || !fits) this.report(dissector, fits);
    this.lastUs = timeUs;
  }

  private report({ timeUs, number, frame }: Dissector, fits: boolean): void {
    const describe = (): string => {
      const allowedUs = fits ? JITTER_LIMIT_US : (this.statedJitterUs ?? LOOSE_JITTER_US);
      return `faster than BAG ${formatDuration(this.bagUs)} allows with ${formatDuration(allowedUs)} of jitter; the last gap was ${formatDuration(timeUs - this.lastUs)}`;
    };
    this.findings.at(fits ? 'bag-jitter' : 'bag-violation', { bus: frame.bus }, describe).add(timeUs, number);
  }
}
