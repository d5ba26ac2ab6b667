import { FLOAT_ZERO } from '../../support/values.js';
import { Spread } from '../statistics/measures.js';

/** With this many gaps seen, the two longest may be one-offs. */
const MANY_GAPS = 20;

/** How fast a VL sends, from the gaps between frames whose SNs follow each other. */
export class SendRate {
  readonly gapsUs = new Spread();
  private secondLongestUs = FLOAT_ZERO;
  thirdLongestUs = FLOAT_ZERO;

  add(gapUs: number): void {
    if (gapUs > this.thirdLongestUs) {
      const longestUs = Math.max(0, this.gapsUs.max);
      this.thirdLongestUs = Math.min(gapUs, this.secondLongestUs);
      this.secondLongestUs = Math.max(this.secondLongestUs, Math.min(gapUs, longestUs));
    }
    this.gapsUs.add(gapUs);
  }

  /** Whether it keeps one rhythm. */
  get isSteady(): boolean {
    const { count, min, max } = this.gapsUs;
    return count >= 3 && max < 1.5 * min;
  }

  /** The longest gap that is normal for the VL; undefined before any has been seen. */
  get longestNormalUs(): number | undefined {
    const { count, max } = this.gapsUs;
    return count === 0 ? undefined : count < MANY_GAPS ? max : this.thirdLongestUs;
  }

  /**
   * How many gaps an interval holds, given that it is `step` or whole laps of SNs more. Undefined unless the VL keeps
   * one rhythm and the interval agrees with it.
   */
  stepsIn(elapsedUs: number, step: number): number | undefined {
    const { count, min, mean, max } = this.gapsUs;
    if (!this.isSteady) return undefined;
    const expected = elapsedUs / mean;
    const steps = step + 255 * Math.max(0, Math.round((expected - step) / 255));
    const margin = 1 + (expected * (max - min)) / (mean * count);
    return Math.abs(expected - steps) <= margin && margin < 16 ? steps : undefined;
  }

  /**
   * Whether an interval is just so many gaps long. Undefined if it may be so by chance, since the rhythm is not known well enough, or
   * may be off by no more than `jitterUs`.
   */
  isOnBeat(elapsedUs: number, steps: number, jitterUs: number): boolean | undefined {
    const { count, min, mean, max } = this.gapsUs;
    const errorUs = (max - min + 1) * (1 + steps / count);
    const offUs = Math.abs(elapsedUs - steps * mean);
    if (offUs > errorUs + jitterUs) return false;
    return offUs <= errorUs && errorUs < mean / 4 ? true : undefined;
  }
}
