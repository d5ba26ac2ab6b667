import { JITTER_LIMIT_US } from '../../../../config/model.js';
import { Policer } from '../../../../end-system/policer.js';
import { formatDuration } from '../../../../support/words.js';
import { type FrameLog, Logged } from '../../../sequence/frame-log.js';
import type { CarriedCheck, Reporter } from '../check.js';
import { CLOCK_TOLERANCE, LOOSE_JITTER_US } from '../../../limits.js';

type Code = 'bag-violation' | 'bag-jitter';

/** A switch's policer for a captured VL. Its BAG is a little short, since the sender's clock may outrun the capture's. */
export const capturePolicer = (bagUs: number, jitterUs: number): Policer =>
  new Policer(bagUs * (1 - CLOCK_TOLERANCE), jitterUs);

class BusAccount {
  lastUs = NaN;

  /** With no max_jitter, `advice` is a stricter policer that only warns. */
  constructor(
    readonly limit: Policer,
    readonly advice: Policer | undefined,
  ) {}
}

/** Judges one VL's rate on each bus, as a switch would. */
class BagCheck {
  private readonly onA: BusAccount;
  private readonly onB: BusAccount;
  private epoch = 0;

  constructor(
    private readonly findings: Reporter<Code>,
    private readonly bagUs: number,
    private readonly statedJitterUs: number | undefined,
  ) {
    const account = (): BusAccount =>
      new BusAccount(
        capturePolicer(bagUs, statedJitterUs ?? LOOSE_JITTER_US),
        statedJitterUs === undefined ? capturePolicer(bagUs, JITTER_LIMIT_US) : undefined,
      );
    this.onA = account();
    this.onB = account();
  }

  carried(log: FrameLog): void {
    const { onA, onB } = this;
    const { resolutionUs, epoch, end } = log;
    if (epoch !== this.epoch) for (const policer of [onA.limit, onA.advice, onB.limit, onB.advice]) policer?.restart();
    this.epoch = epoch;
    for (let i = log.start; i < end; i++) {
      const marks = log.marks(i);
      if ((marks & (Logged.foreign | Logged.mirrored | Logged.untimed)) !== 0) continue;
      const account = (marks & Logged.onB) === 0 ? onA : onB;
      const timeUs = log.timeUs(i);
      const fits = account.limit.passes(timeUs, resolutionUs);
      if (account.advice?.passes(timeUs, resolutionUs) === false || !fits) this.report(log, i, fits, account.lastUs);
      account.lastUs = timeUs;
    }
  }

  private report(log: FrameLog, i: number, fits: boolean, lastUs: number): void {
    const describe = (): string => {
      const allowedUs = fits ? JITTER_LIMIT_US : (this.statedJitterUs ?? LOOSE_JITTER_US);
      return `faster than BAG ${formatDuration(this.bagUs)} allows with ${formatDuration(allowedUs)} of jitter; the last gap was ${formatDuration(log.timeUs(i) - lastUs)}`;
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
    return new BagCheck(findings, bagUs, known.maxJitterMs && known.maxJitterMs * 1000);
  },
};
