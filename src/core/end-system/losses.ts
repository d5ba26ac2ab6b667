// Whether the frames that a receiver dropped cost it a message. They did not if the frames that it took have every SN:
//
//     bus A      5    x    x    8 (dropped by the integrity check)    9
//     bus B      5    6    7    8                                     9      no loss
import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING, snDistance } from '../frame/sequence.js';

/** No VL sends two frames this close, so a frame that is dropped so soon after one that was taken is its copy. */
const COPY_US = 500;

interface Arrival {
  sn: number;
  bus: number;
  timeUs: number;
}

/** Whether `later` is the other bus's copy of `newest` or of a frame before it. After 127 BAGs, an SN that looks behind may be ahead. */
export function isLateCopy(newest: Arrival | undefined, later: Arrival, bagMs = 1): boolean {
  if (!newest || later.bus === newest.bus || !(later.timeUs - newest.timeUs < HALF_RING * 1000 * bagMs)) return false;
  return later.sn === newest.sn || (later.sn > 0 && snDistance(newest.sn, later.sn) > HALF_RING);
}

export class LossWatch {
  private readonly last: Arrival = { sn: UNKNOWN, bus: UNKNOWN, timeUs: -Infinity };
  private lostUs = 0;
  /** When a frame was dropped whose copy has not been taken yet; 0 if none was. */
  private unmatchedUs = 0;

  constructor(private readonly bagMs: number | undefined) {}

  /** When a frame was last lost on every bus, or may have been; 0 if none ever was. */
  get lossUs(): number {
    return Math.max(this.lostUs, this.unmatchedUs);
  }

  taken(sn: number, bus: number, timeUs: number): void {
    const { last } = this;
    const step = last.sn === UNKNOWN || sn === 0 ? undefined : snDistance(last.sn, sn);
    // With no redundancy management, both copies are taken.
    if (step !== 1 && (step === 0 || isLateCopy(last, { sn, bus, timeUs }, this.bagMs))) return;
    if (step !== 1) this.lostUs = step === undefined ? this.lossUs : timeUs;
    last.sn = sn;
    last.bus = bus;
    last.timeUs = timeUs;
    this.unmatchedUs = 0;
  }

  /** One copy was dropped, and the other may yet be taken. */
  droppedCopy(sn: number, bus: number, timeUs: number): void {
    const { last } = this;
    if (sn !== last.sn && timeUs - last.timeUs > COPY_US && !isLateCopy(last, { sn, bus, timeUs }, this.bagMs))
      this.unmatchedUs = timeUs;
  }

  /** A frame or a message was dropped after the buses were merged. */
  lost(timeUs: number): void {
    this.lostUs = timeUs;
  }
}
