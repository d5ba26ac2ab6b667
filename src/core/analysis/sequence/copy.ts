import type { Bus } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { Flaw } from '../../frame/problems.js';
import { FLOAT_ZERO } from '../../support/values.js';
import type { Span } from '../tally.js';
import { type FrameLog, type HeaderFacts, Logged } from './frame-log.js';

/** One frame as one bus carried it. Once it is paired, the copy that came first represents the frame. */
export class Copy {
  /** The same frame on the other bus. */
  twin: Copy | undefined = undefined;
  header: HeaderFacts;
  bus: Bus = 0;
  sn = 0;
  ipId = 0;
  digest = 0;
  timeUs = FLOAT_ZERO;
  number = FLOAT_ZERO;
  readonly epoch: number;
  /** The SN before it on its bus, and whether it fails the integrity check by not following that. */
  previousSn = UNKNOWN;
  suspect = false;
  /** Its SN and bytes do not tell it from the frame before, as when every SN is 0 or the capture cut it off. */
  ambiguous = false;
  /** The times since the frame before it on its bus at which the recorder was not running, if there were any. */
  pauses: readonly Span[] | undefined = undefined;

  constructor(log: FrameLog, i: number) {
    this.header = log.header(i);
    this.epoch = log.epoch;
    this.become(log, i);
  }

  /** Makes it a later frame of the same epoch. */
  become(log: FrameLog, i: number): void {
    this.header = log.header(i);
    this.bus = (log.marks(i) & Logged.onB) as Bus;
    this.sn = log.sn(i);
    this.ipId = log.ipId(i);
    this.digest = log.digest(i);
    this.timeUs = log.timeUs(i);
    this.number = log.number(i);
  }

  /** The copy whose headers are believed. One with a flaw that its twin lacks may have been damaged on the way. */
  get sounder(): Copy {
    const { twin } = this;
    const { flaws } = this.header.frame;
    return flaws !== 0 && twin && flaws & ~twin.header.frame.flaws ? twin : this;
  }

  /** Damage has left it with no SN, as when it was cut short on the wire. */
  get isWrecked(): boolean {
    return this.sn === UNKNOWN && (this.header.frame.flaws & (Flaw.badLength | Flaw.badFcs | Flaw.linkError)) !== 0;
  }

  on(bus: Bus): Copy | undefined {
    return this.bus === bus ? this : this.twin;
  }
}

/** The one test of whether two frames are the same, as copies, repeats and other taps' frames are. */
export const isSameFrame = (one: Pick<Copy, 'sn' | 'digest'>, other: Pick<Copy, 'sn' | 'digest'>): boolean =>
  one.sn === other.sn && one.digest === other.digest;

/** Is given each frame that the sender sent: once, in order, whichever buses carried it. */
export interface SentListener {
  /**
   * `skipped` frames before this one are not in the capture. `reset` says that the sender restarted before it, and `pauses` that
   * nobody was listening meanwhile. The frame is refilled for the next call, so keep its values and not itself.
   */
  sent(frame: Copy, skipped: number, reset: boolean, pauses: readonly Span[] | undefined): void;
}
