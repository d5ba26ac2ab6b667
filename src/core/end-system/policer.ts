/**
 * A switch's token bucket for one VL on one bus, kept in time instead of bytes. Every frame is charged Smax, and
 * the account refills at Smax a BAG up to Smax × (1 + J / BAG), so Smax cancels out: a frame passes if it comes no
 * more than J before the time at which the account would be full again.
 */
export class Policer {
  private fullUs = -Infinity;

  constructor(
    private readonly bagUs: number,
    private readonly jitterUs: number,
  ) {}

  /** The earliest time at which a frame would pass. */
  get allowedUs(): number {
    return this.fullUs - this.jitterUs;
  }

  /** Judges a frame. One that is dropped costs nothing. */
  passes(timeUs: number): boolean {
    if (timeUs < this.allowedUs) return false;
    this.charge(timeUs);
    return true;
  }

  charge(timeUs: number): void {
    this.fullUs = Math.max(this.fullUs, timeUs) + this.bagUs;
  }
}
