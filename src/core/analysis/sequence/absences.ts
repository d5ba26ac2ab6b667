import type { Window } from '../pipeline/sources.js';
import { Tally } from '../tally.js';
import type { Copy } from './copy.js';
import { Episodes, type Episode } from './episodes.js';

const MOST_SAMPLES = 2048;

/** Frames in a row that a bus lacks. It keeps their times, thinned out if need be, so that it can be cut to a window. */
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

  /** The part of it that lies in a window. */
  within({ fromUs, toUs }: Window): Tally {
    const part = new Tally();
    for (const [i, timeUs] of this.timesUs.entries()) {
      const standsFor = Math.min(this.stride, this.count - i * this.stride);
      if (timeUs >= fromUs && timeUs <= toUs) part.add(timeUs, this.frames[i] ?? this.firstFrame, standsFor);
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
  readonly episodes = new Episodes();
  leading: MissingRun | undefined = undefined;
  /** The run since its last frame. */
  open: MissingRun | undefined = undefined;
  /** Frames with a wrong SN since its last good one. Each was a real frame, so one fewer is missing. */
  wrongSnFrames = 0;

  lack(frame: Copy): void {
    (this.open ??= new MissingRun()).note(frame);
  }

  /** The bus has this frame. Returns the episode that it ends, if any. */
  carry({ timeUs }: Copy, turn: number): Episode | undefined {
    const { open } = this;
    let ended: Episode | undefined;
    // The bus's first frame: what it lacked so far is kept apart. Any later frame closes a gap that is certain.
    if (this.carried++ === 0) {
      this.leading = open;
      this.firstUs = timeUs;
      this.firstTurn = turn;
    } else if (open && open.count > this.wrongSnFrames) {
      open.count -= this.wrongSnFrames;
      ended = this.episodes.add(open, this.lastUs, timeUs);
    }
    this.open = undefined;
    this.wrongSnFrames = 0;
    this.lastUs = timeUs;
    this.lastTurn = turn;
    return ended;
  }
}
