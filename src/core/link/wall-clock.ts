import { FLOAT_ZERO } from '../support/values.js';

/** A smaller change in the gap between the two clocks is noise in reading them. */
const LEAST_STEP_US = 20;
/** A reading that took longer than this was interrupted. */
const SLOWEST_READING_US = 15;
/** A frame may be stamped this long before it shows in its ring. */
const STAMP_LEAD_US = 1000;

/**
 * Turns the kernel's stamps, which are on the wall clock, into times on our clock, which never steps. The two run at one
 * rate, so what is taken off a stamp stays exactly the same from one step of the wall clock to the next.
 */
export class WallClock {
  private gapUs: number | undefined = undefined;
  private checkedUs = -Infinity;
  /** The sum of the steps so far, and of all but the latest. */
  private stepsUs = FLOAT_ZERO;
  private earlierStepsUs = FLOAT_ZERO;
  /** The latest step came after this time. */
  private stepAfterUs = -Infinity;

  constructor(
    private readonly wallUs: () => number,
    private readonly clock: () => number,
  ) {
    this.check();
  }

  /** Looks for a step. Call it before reading frames. */
  check(): void {
    for (let tries = 0; tries < 4; tries++) {
      const beforeUs = this.clock();
      const wallUs = this.wallUs();
      const afterUs = this.clock();
      if (afterUs - beforeUs > SLOWEST_READING_US) continue;
      const gapUs = wallUs - (beforeUs + afterUs) / 2;
      const stepUs = gapUs - (this.gapUs ??= gapUs);
      if (Math.abs(stepUs) > LEAST_STEP_US) {
        this.earlierStepsUs = this.stepsUs;
        this.stepsUs += stepUs;
        this.gapUs = gapUs;
        this.stepAfterUs = this.checkedUs;
      }
      this.checkedUs = afterUs;
      return;
    }
  }

  /** Frames that were stamped before the latest step may still be waiting. With that step taken off, they lie at an impossible time. */
  toOurs(stampUs: number): number {
    const timeUs = stampUs - this.stepsUs;
    if (this.stepsUs === this.earlierStepsUs) return timeUs;
    const possible = timeUs >= this.stepAfterUs - STAMP_LEAD_US && timeUs <= this.clock();
    return possible ? timeUs : stampUs - this.earlierStepsUs;
  }
}
