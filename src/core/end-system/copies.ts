import { HALF_RING, snDistance } from '../frame/sequence.js';

// One slot an SN. STATE is 0 when empty, else 1 + the bus, plus SUSPECT for a frame that failed the integrity check.
const STATE = 0;
const TIME = 1;
const DIGEST = 2;
const SERIAL = 3;
const STRIDE = 4;
const SUSPECT = 2;
const ALMOST_A_LAP = 250;
const CLOSELY = 32;

/**
 * Pairs each frame of a VL with its copy on the other bus as it arrives, so that a live receiver can count copies that
 * come later than SkewMax. It decides nothing about delivery. A frame waits in the slot of its SN until the other bus
 * brings that SN, or until it is too old: SNs come round again after 255 frames, which we call a lap.
 */
export class CopyMatcher {
  /** The time between the copies of the last pair. */
  skewUs = 0;
  private readonly slots = new Float64Array(256 * STRIDE);
  /** Counts the frames that opened a slot. */
  private serial = 0;
  private resetSerial = 0;
  /** Per bus, the latest of its frames to be paired. Copies keep their order, so earlier ones never will be. */
  private readonly pairedSerial = [0, 0];
  /** Once the buses have been seen in step, a frame from over half a lap ago is a leftover, not a very late copy. */
  private pairedNear = false;
  /** Per bus, the slot that its latest frame opened if that was suspect, or -1. */
  private readonly lastSuspect = [-1, -1];

  constructor(private readonly skewMaxUs: number) {}

  /** True when the frame is the second copy of a pair. */
  match(bus: number, sn: number, timeUs: number, digest: number, suspect: boolean): boolean {
    const { slots } = this;
    const at = sn * STRIDE;
    const suspectAt = this.lastSuspect[bus] ?? -1;
    if (suspectAt >= 0) {
      // A frame that follows closely on a suspect one shows that it came after a loss, and had a true SN.
      const step = sn === 0 ? 0 : snDistance(suspectAt / STRIDE, sn);
      if (step >= 1 && step <= CLOSELY && slots[suspectAt + STATE] === 1 + bus + SUSPECT)
        slots[suspectAt + STATE] = 1 + bus;
      this.lastSuspect[bus] = -1;
    }
    const state = slots[at + STATE] ?? 0;
    if (state !== 0) {
      const owner = (state - 1) & 1;
      const serial = slots[at + SERIAL] ?? 0;
      const far = this.serial - serial > HALF_RING;
      // The slot's frame may still get its copy: it is from this lap, and no later frame of its bus has been paired.
      const waiting =
        (!far || (!this.pairedNear && this.serial - serial <= ALMOST_A_LAP)) &&
        serial > (this.pairedSerial[owner] ?? 0);
      if (waiting && owner !== bus) {
        this.skewUs = timeUs - (slots[at + TIME] ?? 0);
        const differs = digest !== slots[at + DIGEST];
        // Frames with different bytes are a pair only if nothing suggests that they share their SN by accident.
        const doubtful = far || suspect || state > SUSPECT || serial < this.resetSerial || this.skewUs > this.skewMaxUs;
        if (!(differs && doubtful)) {
          slots[at + STATE] = 0;
          this.pairedSerial[owner] = serial;
          if (!far) this.pairedNear = true;
          return true;
        }
      }
      // A frame with a doubtful SN does not push out a sound one that is still waiting.
      if (waiting && suspect && state <= SUSPECT) return false;
    }
    // Frames age by the count of those after them. One that failed the integrity check hardly counts, since a faulty
    // bus may repeat one frame thousands of times.
    this.serial += suspect ? 2 ** -16 : 1;
    if (suspect) this.lastSuspect[bus] = at;
    if (sn === 0) this.resetSerial = this.serial;
    slots[at + STATE] = 1 + bus + (suspect ? SUSPECT : 0);
    slots[at + TIME] = timeUs;
    slots[at + DIGEST] = digest;
    slots[at + SERIAL] = this.serial;
    return false;
  }
}

/** For frames whose SN a capture cut off: tells a copy by the bytes that are left. */
export class BlindCopyMatcher {
  private waiting: { bus: number; timeUs: number; digest: number }[] = [];

  constructor(private readonly skewMaxUs: number) {}

  /** True when the frame is the second copy of a pair. */
  match(bus: number, timeUs: number, digest: number): boolean {
    this.waiting = this.waiting.slice(-HALF_RING).filter((frame) => timeUs - frame.timeUs <= this.skewMaxUs);
    const at = this.waiting.findIndex((frame) => frame.bus !== bus && frame.digest === digest);
    if (at < 0) this.waiting.push({ bus, timeUs, digest });
    else this.waiting.splice(at, 1);
    return at >= 0;
  }
}
