import { doubled } from '../../capture/rows.js';
import type { Bus } from '../../frame/addresses.js';
import type { Frame } from '../../frame/decode.js';
import type { Flow } from '../pipeline/flows.js';

/** What logs keep of a frame's headers. A damaged frame shares its own with no other, so they must be small. */
type FrameFacts = Pick<Frame, 'vl' | 'bus' | 'src' | 'dst' | 'size' | 'frameSize' | 'flaws' | 'ipPayloadSize'> &
  Pick<Frame, 'isFragment' | 'fragmentOffset' | 'moreFragments'>;

export const factsOf = (frame: Frame): FrameFacts => ({
  vl: frame.vl,
  bus: frame.bus,
  src: frame.src,
  dst: frame.dst,
  size: frame.size,
  frameSize: frame.frameSize,
  flaws: frame.flaws,
  ipPayloadSize: frame.ipPayloadSize,
  isFragment: frame.isFragment,
  fragmentOffset: frame.fragmentOffset,
  moreFragments: frame.moreFragments,
});

/** What frames with the same headers have in common. */
export interface HeaderFacts {
  readonly frame: Readonly<FrameFacts>;
  /** The frame's bus, or for one that names none, that of the frame before it on its interface. */
  readonly bus: Bus;
  /** The frame's own flaws, and those that the configuration gives it. */
  readonly flaws: number;
  /** Undefined without a transport header. Later fragments have the flow of their first. */
  readonly flow: Flow | undefined;
}

/** For two of one flow and bus. */
export function areSameFacts(one: HeaderFacts, other: HeaderFacts): boolean {
  let name: keyof FrameFacts;
  for (name in one.frame) if (one.frame[name] !== other.frame[name]) return false;
  return one.flaws === other.flaws;
}

/** What a log says of a frame, as bits. */
export const enum Logged {
  onB = 1,
  /** It is on a bus that its VL is not configured for, or has no VL or SN to follow. */
  unsequenced = 2,
  /** It comes from an end system that no port of its VL names. */
  foreign = 4,
  /** The same frame came on this interface within the last 100 µs. */
  mirrored = 8,
  untimed = 16,
  /** It is within --vl, --port, --from and --to. */
  reported = 32,
  flawed = 64,
  /** What the receiver made of it: a message that no other tap has delivered, a second copy, or a failed integrity check. */
  message = 128,
  duplicate = 256,
  integrity = 512,
}

/** Places in an entry, counted in doubles and in 32-bit integers. */
const enum LogFloat {
  timeUs,
  number,
  entry = 4,
}
const enum LogInt {
  digest = 4,
  sn,
  marks,
  /** The IP id, + 65,536 × the size of the message that the frame completes. */
  idAndSize,
}

/** A step of the clock adds 1 to the epoch, and a pause of the recorder adds this. */
export const EPOCHS_A_PAUSE = 1 << 16;

/** A VL's log is short until it has first filled. A long one is quicker, but thousands of VLs must share the entries. */
const FIRST_LENGTH = 8;
const SHORTEST = 32;
const LONGEST = 512;
const SHARED_ENTRIES = 1 << 18;

/** The entries of all logs. One array is much quicker to write to than one for each VL. */
export class LogStore {
  floats = new Float64Array(1024 * LogFloat.entry);
  ints = new Int32Array(this.floats.buffer);
  readonly headers: (HeaderFacts | undefined)[] = [];
  logs = 0;

  /** Returns the first of `count` new entries. */
  reserve(count: number): number {
    const { headers } = this;
    while ((headers.length + count) * LogFloat.entry > this.floats.length) this.floats = doubled(this.floats);
    if (this.ints.buffer !== this.floats.buffer) this.ints = new Int32Array(this.floats.buffer);
    for (let i = 0; i < count; i++) headers.push(undefined);
    return headers.length - count;
  }
}

/**
 * The latest frames of one VL at one tap, in time order: the entries from `start` up to `end`. They are gathered, so that each rule
 * and measure can take many in one loop, which is several times quicker than passing each frame through them all. A frame's bytes
 * are no longer at hand.
 */
export class FrameLog {
  start: number;
  end: number;
  private limit: number;
  /** These hold for all its frames. Times of two epochs lie on either side of a clock's step or a pause, and cannot be compared. */
  epoch = 0;
  /** How far the time since an earlier frame may be wrong. It is Infinity for frames with no time. */
  resolutionUs = Infinity;

  constructor(readonly store: LogStore) {
    this.start = this.end = store.reserve(FIRST_LENGTH);
    this.limit = this.start + FIRST_LENGTH;
    store.logs++;
  }

  get isFull(): boolean {
    return this.end === this.limit;
  }

  timeUs(i: number): number {
    return this.store.floats[(i << 2) | LogFloat.timeUs] as number;
  }

  number(i: number): number {
    return this.store.floats[(i << 2) | LogFloat.number] as number;
  }

  digest(i: number): number {
    return this.store.ints[(i << 3) | LogInt.digest] as number;
  }

  sn(i: number): number {
    return this.store.ints[(i << 3) | LogInt.sn] as number;
  }

  /** The bits of `Logged`. */
  marks(i: number): number {
    return this.store.ints[(i << 3) | LogInt.marks] as number;
  }

  ipId(i: number): number {
    return (this.store.ints[(i << 3) | LogInt.idAndSize] as number) & 0xffff;
  }

  messageSize(i: number): number {
    return (this.store.ints[(i << 3) | LogInt.idAndSize] as number) >>> 16;
  }

  header(i: number): HeaderFacts {
    return this.store.headers[i] as HeaderFacts;
  }

  /** It must not be full. */
  add(
    header: HeaderFacts,
    timeUs: number,
    number: number,
    digest: number,
    sn: number,
    marks: number,
    ipId: number,
    messageSize: number,
  ): void {
    const { floats, ints, headers } = this.store;
    const i = this.end++;
    floats[(i << 2) | LogFloat.timeUs] = timeUs;
    floats[(i << 2) | LogFloat.number] = number;
    ints[(i << 3) | LogInt.digest] = digest;
    ints[(i << 3) | LogInt.sn] = sn;
    ints[(i << 3) | LogInt.marks] = marks;
    ints[(i << 3) | LogInt.idAndSize] = ipId | (messageSize << 16);
    headers[i] = header;
  }

  clear(): void {
    if (this.isFull && this.limit - this.start === FIRST_LENGTH) {
      const length = Math.max(SHORTEST, Math.min(LONGEST, 2 * Math.floor(SHARED_ENTRIES / this.store.logs / 2)));
      this.start = this.store.reserve(length);
      this.limit = this.start + length;
    }
    this.end = this.start;
  }
}
