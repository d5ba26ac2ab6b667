/** The ticks of coarse clocks that files do not declare, longest first. The first is Windows's. */
const COMMON_TICKS_US = [15_625, 10_000, 1000, 100, 10, 1];

/** Euclid's method, allowing each multiple a microsecond, since a tick such as 1/300 s is rounded in the file. */
function commonDivisor(oneUs: number, otherUs: number): number {
  const [longerUs, shorterUs] = oneUs > otherUs ? [oneUs, otherUs] : [otherUs, oneUs];
  const multiples = Math.round(longerUs / shorterUs);
  const restUs = Math.abs(longerUs - multiples * shorterUs);
  return (restUs <= multiples + 1 && restUs < shorterUs / 2) || shorterUs <= 1
    ? shorterUs
    : commonDivisor(shorterUs, restUs);
}

/**
 * How coarse one recording's timestamps are. Files often claim nanoseconds for a clock that counts milliseconds, so
 * this goes by the times themselves. It starts at Infinity and comes down as they show finer steps.
 */
export class Resolution {
  /** The most that the time between two packets can be wrong by. */
  us = Infinity;
  private ticksUs = COMMON_TICKS_US;
  private lastUs = NaN;
  private lastWire = -1;
  /** The longest time that every step is a multiple of. */
  private commonUs = Infinity;
  /** Two frames on one wire had the same time, so the clock stands still between its ticks. */
  private standsStill = false;

  constructor(private readonly declaredUs: number) {}

  /** `wire` is any number that is the same for frames which cannot have come at once. */
  add(timeUs: number, wire: number): void {
    if (this.us <= 1) return;
    const stepUs = Math.abs(timeUs - this.lastUs);
    if (stepUs === 0 && wire === this.lastWire) this.standsStill = true;
    this.lastUs = timeUs;
    this.lastWire = wire;
    if (stepUs > 0) {
      this.commonUs = this.commonUs === Infinity ? stepUs : commonDivisor(stepUs, this.commonUs);
      for (const tickUs of this.ticksUs)
        if (stepUs % tickUs !== 0) this.ticksUs = this.ticksUs.filter((other) => other !== tickUs);
    }
    if (this.commonUs === Infinity) return;
    this.us = Math.max(this.declaredUs, this.standsStill ? this.commonUs : (this.ticksUs[0] ?? 1));
  }
}
