import { type Bus, BUSES } from '../../frame/addresses.js';
import { type Span, Tally } from '../tally.js';
import type { Copy } from './copy.js';

/** Frames of one bus that failed the integrity check, with the SNs of the first. */
export class Rejections extends Tally {
  sn = 0;
  previousSn = 0;

  note(copy: Copy): void {
    if (this.wouldStartWith(copy.timeUs)) [this.sn, this.previousSn] = [copy.sn, copy.previousSn];
    this.add(copy.timeUs, copy.number);
  }
}

/** Frames in a row that are missing. Its own times are those of the frames, and `count` is how many. */
export class Episode extends Tally {
  /** More than one when later episodes were folded into it, for want of room. */
  runs = 1;
  /** For SNs that came on no bus, the places of those two frames in the sender's sequence. */
  beforeTurn = Infinity;
  afterTurn = -Infinity;
  private rejected: readonly [Rejections, Rejections] | undefined = undefined;

  /** It is given the times of the frames on either side. */
  constructor(
    window: Span | undefined,
    readonly beforeUs: number,
    public afterUs: number,
  ) {
    super(window);
  }

  /** The frames that a bus's integrity check refused because they came after this. */
  rejectedOn(bus: Bus): Rejections {
    return (this.rejected ??= [new Rejections(this.window), new Rejections(this.window)])[bus];
  }

  /** Takes in a later episode. */
  absorb(later: Episode): void {
    this.merge(later);
    this.runs += later.runs;
    this.afterUs = later.afterUs;
    this.afterTurn = later.afterTurn;
    for (const bus of later.rejected ? BUSES : []) {
      const [own, more] = [this.rejectedOn(bus), later.rejectedOn(bus)];
      if (own.count === 0 || (more.inWindow && !own.inWindow)) [own.sn, own.previousSn] = [more.sn, more.previousSn];
      own.merge(more);
    }
  }
}

const MOST_EPISODES = 32;

/**
 * A list of episodes whose memory is bounded: past 32, each is merged into the last but one. The last is kept apart,
 * since it may be too near the capture's end to count.
 */
export class Episodes {
  /** Those of one frame, and those of more, which rules treat differently. */
  readonly single: Episode[] = [];
  readonly several: Episode[] = [];

  constructor(private readonly window: Span | undefined) {}

  get all(): Episode[] {
    return [...this.single, ...this.several];
  }

  add(frames: Tally, beforeUs: number, afterUs: number): Episode {
    const list = frames.count === 1 ? this.single : this.several;
    if (list.length === MOST_EPISODES) list[MOST_EPISODES - 2]?.absorb(list.pop() as Episode);
    const episode = new Episode(this.window, beforeUs, afterUs).merge(frames);
    list.push(episode);
    return episode;
  }
}
