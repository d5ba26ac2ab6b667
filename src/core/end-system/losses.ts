// Whether the frames that a receiver dropped cost it a message. They did not if the frames that it took have every SN:
//
//     bus A      5    x    x    8 (dropped by the integrity check)    9
//     bus B      5    6    7    8                                     9      no loss
import { UNKNOWN } from '../frame/datagram.js';
import { HALF_RING, snDistance } from '../frame/sequence.js';

/** No VL sends two frames this close, so a frame that is dropped so soon after one that was taken is its copy. */
const COPY_US = 500;

export class LossWatch {
  private lastSn = UNKNOWN;
  private takenUs = -Infinity;
  private lostUs = 0;
  /** When a frame was dropped whose copy has not been taken yet; 0 if none was. */
  private unmatchedUs = 0;

  /** When a frame was last lost on every bus, or may have been; 0 if none ever was. */
  get lossUs(): number {
    return Math.max(this.lostUs, this.unmatchedUs);
  }

  taken(sn: number, timeUs: number): void {
    const step = this.lastSn === UNKNOWN || sn === 0 ? undefined : snDistance(this.lastSn, sn);
    // With no redundancy management, both copies are taken. An SN that is behind is a late copy, unless half the ring has had time to pass.
    if (step === 0 || (step !== undefined && step > HALF_RING && timeUs - this.takenUs < HALF_RING * COPY_US)) return;
    if (step !== 1) this.lostUs = step === undefined ? this.lossUs : timeUs;
    this.lastSn = sn;
    this.takenUs = timeUs;
    this.unmatchedUs = 0;
  }

  /** One copy was dropped, and the other may yet be taken. */
  droppedCopy(sn: number, timeUs: number): void {
    if (sn !== this.lastSn && timeUs - this.takenUs > COPY_US) this.unmatchedUs = timeUs;
  }

  /** A frame or a message was dropped after the buses were merged. */
  lost(timeUs: number): void {
    this.lostUs = timeUs;
  }
}
