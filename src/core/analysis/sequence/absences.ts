import { type Span, Tally } from '../tally.js';
import type { Copy } from './copy.js';
import { Episodes, type Episode } from './episodes.js';

const MOST_SAMPLES = 2048;

/** Frames in a row that a bus lacks. It keeps their times, thinned out if need be, so that it can be cut to a span. */
export class MissingRun extends Tally {
  private timesUs: number[] = [];
  private frames: number[] = [];
  private stride = 1;

  note({ timeUs, number }: Copy): void {
    if (this.count % this.stride === 0) {
      this.timesUs.push(timeUs);
      this.frames.push(number);
    }
    this.add(timeUs, number);
    if (this.timesUs.length < MOST_SAMPLES) return;
    this.timesUs = this.timesUs.filter((_, i) => i % 2 === 0);
    this.frames = this.frames.filter((_, i) => i % 2 === 0);
    this.stride *= 2;
  }

  /** The part of it that lies in a span, and more than `reachUs` from any of the recorder's pauses. */
  within({ fromUs, toUs }: Span, pauses: readonly Span[] = [], reachUs = 0): Tally {
    const part = new Tally(this.window);
    for (const [i, timeUs] of this.timesUs.entries()) {
      if (timeUs < fromUs || timeUs > toUs) continue;
      if (pauses.some((pause) => timeUs > pause.fromUs - reachUs && timeUs < pause.toUs + reachUs)) continue;
      // Each sample represents the frames up to the next one.
      const count = Math.min(this.stride, this.count - i * this.stride);
      const nextUs = this.timesUs[i + 1];
      const lastUs = nextUs === undefined ? this.lastUs : nextUs - (nextUs - timeUs) / count;
      part.addSpread(count, timeUs, count > 1 && lastUs <= toUs ? lastUs : timeUs, this.frames[i] ?? this.firstFrame);
    }
    if (part.count > 0 && this.lastUs <= toUs) part.lastUs = this.lastUs;
    return part;
  }
}

/**
 * The frames of a VL that one bus lacks and the other has. A run between two frames of this bus is certain. A run
 * before its first frame or after its last is kept apart, since the bus may not have been tapped then.
 */
export class Absences {
  /** The sender's frames that it carried, and the times of the first and last. */
  carried = 0;
  firstUs = Infinity;
  lastUs = -Infinity;
  /** Their places in the sender's sequence. Where the buses are skewed, times cannot tell which frame was sent first. */
  firstTurn = Infinity;
  lastTurn = -Infinity;
  readonly episodes: Episodes;
  leading: MissingRun | undefined = undefined;
  /** The run since its last frame. */
  open: MissingRun | undefined = undefined;
  /** Frames with a wrong SN since its last good one. Each was a real frame, so one fewer is missing. */
  wrongSnFrames = 0;
  /** How near to a pause of the recorder a frame's copy may have come during the pause. */
  reachUs = 0;

  constructor(private readonly window: Span | undefined) {
    this.episodes = new Episodes(window);
  }

  lack(frame: Copy): void {
    (this.open ??= new MissingRun(this.window)).note(frame);
  }

  /** The bus has this frame. Returns the episode that it ends, if any. */
  carry({ timeUs }: Copy, turn: number, pauses?: readonly Span[]): Episode | undefined {
    const { open } = this;
    let ended: Episode | undefined;
    // The bus's first frame: what it lacked so far is kept apart. Any later frame closes a gap that is certain.
    if (this.carried++ === 0) {
      this.leading = open;
      this.firstUs = timeUs;
      this.firstTurn = turn;
    } else if (open && pauses) this.addOutside(open, pauses, timeUs);
    else if (open && open.count > this.wrongSnFrames) {
      open.count -= this.wrongSnFrames;
      ended = this.episodes.add(open, this.lastUs, timeUs);
    }
    this.open = undefined;
    this.wrongSnFrames = 0;
    this.lastUs = timeUs;
    this.lastTurn = turn;
    return ended;
  }

  /** The bus lacks nothing while its recorder was not running. */
  private addOutside(run: MissingRun, pauses: readonly Span[], afterUs: number): void {
    for (let i = 0; i <= pauses.length; i++) {
      const fromUs = (pauses[i - 1]?.toUs ?? -Infinity) + this.reachUs;
      const part = run.within({ fromUs, toUs: (pauses[i]?.fromUs ?? Infinity) - this.reachUs });
      if (part.count > 0) this.episodes.add(part, this.lastUs, afterUs);
    }
  }
}
