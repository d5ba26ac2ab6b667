import { JITTER_LIMIT_US } from '../../../../config/model.js';
import { Policer } from '../../../../end-system/policer.js';
import { BUSES } from '../../../../frame/addresses.js';
import { formatDuration } from '../../../../support/words.js';
import { type FrameLog, Logged } from '../../../sequence/frame-log.js';
import type { CarriedCheck, Reporter } from '../check.js';
import { CLOCK_TOLERANCE, LOOSE_JITTER_US } from '../../../limits.js';

type Code = 'bag-violation' | 'bag-jitter';

/** A switch's policer for a captured VL. Its BAG is a little short, since the sender's clock may outrun the capture's. */
export const capturePolicer = (bagUs: number, jitterUs: number): Policer =>
  new Policer(bagUs * (1 - CLOCK_TOLERANCE), jitterUs);

/** Judges one VL's rate on one bus, as a switch would. */
class BagCheck {
  private readonly limit: Policer;
  /** With no max_jitter, a stricter policer that only warns. */
  private readonly advice: Policer | undefined;
  private lastUs = NaN;
  private epoch = 0;

  constructor(
    private readonly findings: Reporter<Code>,
    private readonly bus: number,
    private readonly bagUs: number,
    private readonly statedJitterUs: number | undefined,
  ) {
    this.limit = capturePolicer(bagUs, statedJitterUs ?? LOOSE_JITTER_US);
    this.advice = statedJitterUs === undefined ? capturePolicer(bagUs, JITTER_LIMIT_US) : undefined;
  }

  take(log: FrameLog): void {
    const { limit, advice, bus } = this;
    const { resolutionUs, epoch } = log;
    if (epoch !== this.epoch) {
      this.epoch = epoch;
      limit.restart();
      advice?.restart();
    }
    for (let i = log.start; i < log.end; i++) {
      if ((log.marks(i) & (Logged.onB | Logged.foreign | Logged.mirrored | Logged.untimed)) !== bus) continue;
      const timeUs = log.timeUs(i);
      const fits = limit.passes(timeUs, resolutionUs);
      if (!(advice?.passes(timeUs, resolutionUs) ?? true) || !fits) this.report(log, i, fits);
      this.lastUs = timeUs;
    }
  }

  private report(log: FrameLog, i: number, fits: boolean): void {
    const describe = (): string => {
      const allowedUs = fits ? JITTER_LIMIT_US : (this.statedJitterUs ?? LOOSE_JITTER_US);
      return `faster than BAG ${formatDuration(this.bagUs)} allows with ${formatDuration(allowedUs)} of jitter; the last gap was ${formatDuration(log.timeUs(i) - this.lastUs)}`;
    };
    const place = { bus: log.header(i).frame.bus };
    this.findings.add(fits ? 'bag-jitter' : 'bag-violation', place, log.timeUs(i), log.number(i), describe);
  }
}

export const BAG: CarriedCheck<Code> = {
  on: 'carried',
  follow({ known, sequence }, findings) {
    const { bagUs } = sequence.limits;
    if (!known || bagUs === undefined) return undefined;
    const checks = BUSES.map(
      (bus) => new BagCheck(findings, bus, bagUs, known.maxJitterMs && known.maxJitterMs * 1000),
    );
    return { carried: (log) => checks.forEach((check) => check.take(log)) };
  },
};
