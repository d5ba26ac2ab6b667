import { Spread } from '../statistics/measures.js';
import { isWithin, type Span, Tally } from '../tally.js';
import type { SendRate } from './send-rate.js';

/** A return to SN 0. */
export interface Reset {
  timeUs: number;
  frame: number;
  /** The time since the frame before; Infinity when a step of the clock hides it. */
  gapUs: number;
  previousSn: number;
  /** The frame before had SN 0 too, and the same bytes. */
  repeats: boolean;
}

const MOST_UNDECIDED = 512;
const MOST_LISTED = 100;
const STUCK_ZEROS = 4;
/** A gap is a pause if it is this many times the VL's longest normal one. */
export const PAUSE_FACTOR = 1.5;
/** With nothing but SN 0 to go by, it is this many times their mean. */
const BLIND_PAUSE_FACTOR = 4;

/**
 * Tells a sender that restarts from one whose counter is wrong. A restart takes time, so with no pause in the traffic,
 * SN 0 is bad when it follows 255 (a wrap should give 1), or comes for the third time. What a pause is depends on the
 * VL's normal gaps, so the decision is put off for as long as memory allows.
 */
export class Resets {
  /** The legal ones between --from and --to, and the first of those. */
  legalCount = 0;
  readonly legal: Reset[] = [];
  readonly bad: Tally;
  /** The SN before the first bad one. */
  badAfterSn = 0;
  private undecided: Reset[] = [];
  private readonly zeroGapsUs = new Spread();
  /** How many SN 0s have come since the last pause. The third is bad, and so are those before it. */
  private zeros = 0;
  /**
   * How many came with no pause before them, in the whole capture. Three are bad too, even with pauses in between: a
   * counter that is too short sometimes reaches 0 just after an ordinary gap.
   */
  private withoutPause = 0;
  private inARow = 0;
  /** Resets that are legal unless more follow. */
  private provisional: Reset[] = [];

  constructor(
    private readonly rate: SendRate,
    private readonly jitterUs: number,
    private readonly window: Span | undefined,
  ) {
    this.bad = new Tally(window);
  }

  /** The legal resets so far. One that is still undecided counts. */
  get count(): number {
    return this.legalCount + this.provisional.length + this.undecided.length;
  }

  /** The VL's first frame has SN 0. That is a start, and no reset. */
  startAtZero(): void {
    this.zeros = 1;
  }

  add(reset: Reset, resolutionUs: number): void {
    if (Number.isFinite(reset.gapUs)) this.zeroGapsUs.add(reset.gapUs);
    if (this.undecided.push(reset) >= MOST_UNDECIDED) this.decide(resolutionUs);
  }

  finish(resolutionUs: number): void {
    this.decide(resolutionUs);
    this.markLegal();
  }

  private decide(resolutionUs: number): void {
    const normalUs = this.rate.longestNormalUs;
    const pauseUs = normalUs === undefined ? BLIND_PAUSE_FACTOR * this.zeroGapsUs.mean : PAUSE_FACTOR * normalUs;
    for (const reset of this.undecided) {
      // 255 and then 0 is a wrong wrap, unless the capture's clock is too coarse to show whether there was a pause.
      const wraps = reset.previousSn === 255 && !(resolutionUs > pauseUs);
      this.inARow = reset.previousSn === 0 ? this.inARow + 1 : 1;
      // Four SN 0s in a row are a counter that is stuck, with or without pauses.
      if (this.inARow >= STUCK_ZEROS) for (const each of [...this.provisional.splice(0), reset]) this.markBad(each);
      // After a pause, it is a true restart.
      else if (reset.gapUs > pauseUs + this.jitterUs || reset.gapUs === Infinity) {
        this.provisional.push(reset);
        this.markLegal();
        this.zeros = 1;
      } else if (wraps) this.markBad(reset);
      else {
        this.provisional.push(reset);
        this.withoutPause++;
        if (++this.zeros >= 3 || this.withoutPause >= 3)
          for (const each of this.provisional.splice(0)) this.markBad(each);
      }
    }
    this.undecided = [];
  }

  private markLegal(): void {
    for (const reset of this.provisional.splice(0)) {
      // A bus that repeats its 0 has not reset again.
      if (reset.repeats && reset.gapUs <= PAUSE_FACTOR * (this.rate.longestNormalUs ?? 0)) continue;
      if (isWithin(this.window, reset.timeUs) && this.legalCount++ < MOST_LISTED) this.legal.push(reset);
    }
  }

  private markBad({ timeUs, frame, previousSn }: Reset): void {
    if (this.bad.wouldStartWith(timeUs)) this.badAfterSn = previousSn;
    this.bad.add(timeUs, frame);
  }
}
