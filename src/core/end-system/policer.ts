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

  /** Judges a frame whose time may be wrong by `doubtUs`. One that is dropped costs nothing. */
  passes(timeUs: number, doubtUs = 0): boolean {
    if (timeUs + doubtUs < this.allowedUs) return false;
    this.charge(timeUs);
    return true;
  }

  /** Fills the account. */
  restart(): void {
    this.fullUs = -Infinity;
  }

  charge(timeUs: number): void {
    this.fullUs = (timeUs > this.fullUs ? timeUs : this.fullUs) + this.bagUs;
  }
}
