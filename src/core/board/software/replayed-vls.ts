// A VL has one sender. Replayed frames keep their recorded SNs, so frames that the board numbered itself would break the
// sequence, and a receiver would drop some of each. A replay therefore holds each VL that it plays, until it ends:
//
//     the board      4  5  6  (paused, and a new `send` is refused)  0  1  2
//     the replay              71  72  73  74
import type { RunningVl } from '../../end-system/table.js';
import { BUSES } from '../../frame/addresses.js';
import { readU16 } from '../../frame/datagram.js';
import type { LiveFrame } from '../../link/live-frame.js';
import { AfdxError } from '../../support/errors.js';
import type { Replayer } from '../board.js';

const VL_IN_MAC = 4;
const UPDATE_MS = 10;
/** The board's own frames stop this long before the replay's first. */
const LEAD_US = 30_000;
const OTHER_BOARD = 'to have two senders on purpose, use another board with --dev';

interface Hold {
  replayer: Replayer | undefined;
  /** The times of its first frame, and of its last so far. */
  fromUs: number;
  untilUs: number;
  pauses: boolean;
}

export class ReplayedVls {
  /** By VL id × 2 + bus. */
  private readonly holds = new Map<number, Hold>();
  private timer: NodeJS.Timeout | undefined = undefined;

  /** `onChange` is called when `isPaused` has changed, with the ids of the VLs that have been given back. */
  constructor(
    private readonly clock: () => number,
    private readonly onChange: (freed: number[]) => void,
  ) {}

  isPaused(vl: RunningVl): boolean {
    return this.holdsOn(vl).some(({ pauses }) => pauses);
  }

  isReplayed(vl: RunningVl): boolean {
    return this.holdsOn(vl).some((hold) => this.lasts(hold));
  }

  requireFree(vl: RunningVl): void {
    if (this.isReplayed(vl))
      throw new AfdxError(
        'vl-busy',
        `VL ${vl.spec.id} is being replayed, and a VL has one sender`,
        `wait for the replay to end, or give it --vl with only the other VLs; ${OTHER_BOARD}`,
      );
  }

  /** Takes the VLs of these frames for a replay. It refuses if another replay has one. */
  hold(frames: LiveFrame[], replayer: Replayer | undefined): void {
    const keys = frames.map(({ bytes, start, bus }) => readU16(bytes, start + VL_IN_MAC) * 2 + bus);
    for (const key of keys) {
      const hold = this.holds.get(key);
      if (hold && hold.replayer !== replayer && hold.replayer?.isAlive)
        throw new AfdxError(
          'vl-busy',
          `VL ${key >> 1} is being replayed already, and a VL has one sender`,
          `wait for that replay to end; ${OTHER_BOARD}`,
        );
    }
    for (const [i, key] of keys.entries()) {
      const untilUs = frames[i]?.timeUs ?? 0;
      this.holds.set(key, { fromUs: untilUs, pauses: false, ...this.holds.get(key), replayer, untilUs });
    }
    if (keys.length > 0) this.update();
  }

  private readonly update = (): void => {
    const freed = new Set<number>();
    let isChanged = false;
    for (const [key, hold] of this.holds) {
      if (!this.lasts(hold) && this.holds.delete(key)) freed.add(key >> 1);
      else if (!hold.pauses && this.clock() >= hold.fromUs - LEAD_US) isChanged = hold.pauses = true;
    }
    if (isChanged || freed.size > 0) this.onChange([...freed]);
    clearTimeout(this.timer);
    if (this.holds.size > 0) this.timer = setTimeout(this.update, UPDATE_MS).unref();
  };

  private lasts({ replayer, untilUs }: Hold): boolean {
    return replayer?.isAlive === true || this.clock() <= untilUs;
  }

  private holdsOn({ spec, buses }: RunningVl): Hold[] {
    if (this.holds.size === 0) return [];
    return BUSES.flatMap((bus) => (buses & (1 << bus) ? (this.holds.get(spec.id * 2 + bus) ?? []) : []));
  }
}
