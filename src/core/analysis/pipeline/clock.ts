import { type Packet, unixUs } from '../../capture/packet.js';
import { FLOAT_ZERO } from '../../support/values.js';

const MOST_SHIFTS = 10_000;

/** The analysis's time: microseconds since the first packet that has a time, or since --from, with the clock's steps made up for. */
export class CaptureClock {
  isStarted = false;
  /** The Unix time of the first packet, and that at which the analysis's time is 0. */
  firstUs = NaN;
  originUs = FLOAT_ZERO;
  /** How long the second is after the first, which is --from. */
  afterFirstUs = 0;
  /** That origin again, exactly. */
  sec = FLOAT_ZERO;
  nsec = 0;
  private shiftUs = FLOAT_ZERO;
  private readonly shifts = [{ fromUs: -Infinity, shiftUs: 0 }];

  /** Time is 0 this long after the packet. */
  start(first: Packet, afterUs: number): void {
    const nsec = first.nsec + Math.round((afterUs % 1e6) * 1000);
    this.isStarted = true;
    this.afterFirstUs = afterUs;
    this.firstUs = unixUs(first);
    this.sec = first.sec + Math.floor(afterUs / 1e6) + Math.floor(nsec / 1e9);
    this.nsec = (nsec % 1e9) | 0;
    this.shiftUs = first.shiftUs;
    this.originUs = this.sec * 1e6 + this.nsec / 1000 + this.shiftUs;
  }

  timeOf(sec: number, nsec: number, shiftUs: number): number {
    return (sec - this.sec) * 1e6 + (nsec - this.nsec) / 1000 + (shiftUs - this.shiftUs);
  }

  /** From this time on, packets have `shiftUs` added. */
  noteShift(fromUs: number, shiftUs: number): void {
    const { shifts } = this;
    if (shiftUs > (shifts.at(-1)?.shiftUs ?? 0) && shifts.length < MOST_SHIFTS) shifts.push({ fromUs, shiftUs });
  }

  /** The Unix seconds that the capture's clock showed at one of our times. */
  unixTime(timeUs: number): number {
    const shiftUs = this.shifts.findLast(({ fromUs }) => fromUs <= timeUs + 0.5)?.shiftUs ?? 0;
    return Math.round(this.originUs + timeUs - shiftUs) / 1e6;
  }
}
