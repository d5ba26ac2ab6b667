// A VL has one sender. Replayed frames keep their recorded SNs, so frames that the board numbered itself would break the
// sequence, and a receiver would drop some of each. A replay therefore holds each VL that it has played until it ends, and
// cannot have one that the board is sending.
import type { RunningVl } from '../../end-system/table.js';
import { BUSES } from '../../frame/addresses.js';
import { readU16 } from '../../frame/datagram.js';
import type { LiveFrame } from '../../link/live-frame.js';
import { AfdxError } from '../../support/errors.js';
import type { Replayer } from '../board.js';

const VL_IN_MAC = 4;
const OTHER_BOARD = 'to have two senders on purpose, use another board with --dev';

export class ReplayedVls {
  /** By VL id × 2 + bus: who plays it, and the time of its last frame. */
  private readonly holds = new Map<number, { replayer: Replayer | undefined; untilUs: number }>();

  constructor(private readonly clock: () => number) {}

  isReplayed({ spec, buses }: RunningVl): boolean {
    return this.holds.size > 0 && BUSES.some((bus) => buses & (1 << bus) && this.isHeld(spec.id * 2 + bus));
  }

  requireFree(vl: RunningVl): void {
    if (this.isReplayed(vl))
      throw new AfdxError(
        'vl-busy',
        `VL ${vl.spec.id} is being replayed, and a VL has one sender`,
        `wait for the replay to end, or give it --vl with only the other VLs; ${OTHER_BOARD}`,
      );
  }

  /** Takes the VLs of these frames for a replay, or refuses. `sending` has those that the board itself is sending. */
  hold(frames: LiveFrame[], replayer: Replayer | undefined, sending: RunningVl[]): void {
    const wanted = new Map(
      frames.map(({ bytes, start, bus, timeUs }) => [readU16(bytes, start + VL_IN_MAC) * 2 + bus, timeUs]),
    );
    const isOurs = (key: number): boolean => this.holds.get(key)?.replayer === replayer && this.isHeld(key);
    const taken = [...wanted.keys()].find((key) => this.isHeld(key) && !isOurs(key));
    if (taken !== undefined)
      throw new AfdxError(
        'vl-busy',
        `VL ${taken >> 1} is being replayed already, and a VL has one sender`,
        `wait for that replay to end; ${OTHER_BOARD}`,
      );
    const own = sending.find(({ spec, buses }) =>
      BUSES.some((bus) => buses & (1 << bus) && (wanted.has(spec.id * 2 + bus) || isOurs(spec.id * 2 + bus))),
    );
    if (own)
      throw new AfdxError(
        'vl-busy',
        `the board is sending VL ${own.spec.id} itself, and a VL has one sender`,
        `stop that with "afdx sim stop" or "afdx disable --vl ${own.spec.id}", or replay only other VLs with --vl; ${OTHER_BOARD}`,
      );
    for (const [key, untilUs] of wanted) this.holds.set(key, { replayer, untilUs });
  }

  private isHeld(key: number): boolean {
    const hold = this.holds.get(key);
    if (hold && (hold.replayer?.isAlive === true || this.clock() < hold.untilUs)) return true;
    this.holds.delete(key);
    return false;
  }
}
