import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING, snDistance } from '../frame/sequence.js';

/** The integrity check: the first frame, any SN 0, and the previous SN plus one or two. */
export function passesIntegrity(previous: number, sn: number): boolean {
  if (previous === UNKNOWN || sn === 0) return true;
  const step = snDistance(previous, sn);
  return step === 1 || step === 2;
}

function isNewer(last: number, sn: number): boolean {
  const step = snDistance(last, sn);
  return step >= 1 && step <= HALF_RING;
}

/** `straggler` is a frame to deliver that belongs to the sequence before a reset. */
export type Choice = 'deliver' | 'straggler' | 'drop';

/** Redundancy management for one VL: the first valid copy wins, by SN alone. */
export class RedundancyManager {
  private last = UNKNOWN;
  private deliveredUs = -Infinity;
  /** After a reset: the bus that has yet to show it, and the sequence that this bus is still in. */
  private laggard = UNKNOWN;
  private oldLast = UNKNOWN;
  private resetUs = -Infinity;

  constructor(private readonly skewMaxUs: number) {}

  choose(bus: number, sn: number, nowUs: number): Choice {
    if (this.laggard !== UNKNOWN && nowUs - this.resetUs > this.skewMaxUs) this.laggard = UNKNOWN;
    if (bus === this.laggard) {
      if (sn !== 0 && !this.lostItsZero(sn)) return this.chooseOld(sn);
      this.laggard = UNKNOWN;
      if (sn === 0) return 'drop';
    }
    if (sn === 0) {
      this.laggard = 1 - bus;
      this.oldLast = this.last;
      this.resetUs = nowUs;
    } else if (this.last !== UNKNOWN && !isNewer(this.last, sn) && nowUs - this.deliveredUs <= this.skewMaxUs)
      return 'drop';
    this.last = sn;
    this.deliveredUs = nowUs;
    return 'deliver';
  }

  /** A frame that fits the new sequence and would be a leap in the old one: its bus has missed the 0. */
  private lostItsZero(sn: number): boolean {
    return (
      sn <= this.last + 2 &&
      (this.oldLast === UNKNOWN || (isNewer(this.oldLast, sn) && snDistance(this.oldLast, sn) > 2))
    );
  }

  private chooseOld(sn: number): Choice {
    if (this.oldLast !== UNKNOWN && !isNewer(this.oldLast, sn)) return 'drop';
    this.oldLast = sn;
    return 'straggler';
  }
}
