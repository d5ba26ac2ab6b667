import { itemAt } from '../../support/present.js';
import type { Random } from './random.js';
import type { Link, Track } from './types.js';

// Carries each frame to the taps. Tap 0 is after the switch; a capture with two has tap 1 before it.

const SWITCH_US = 100;
/** A frame takes at least this long on the wire, so a late one holds up the next. */
const WIRE_US = 7;

/** Sets `link.tracks`: for each tap, each bus's copies in the order of `link.frames`. */
export function carry(random: Random, link: Link, taps: number) {
  const { jitterUs, jitterAtLimits, skewUs } = link;
  const holdUp = (mostUs: number) => mostUs * (jitterAtLimits ? random.integer(0, 1) : random.next());
  // A tenth of the jitter is the sender's own, and is the same on both buses.
  const leavesUs = link.frames.map(({ us }) => us + holdUp(jitterUs / 10));
  link.tracks = Array.from({ length: taps }, (_, tap) => {
    const track: Track = { link, tap, A: [], B: [], extras: [] };
    for (const bus of link.buses) {
      const delayUs = SWITCH_US + Math.max(0, bus === 'B' ? skewUs : -skewUs);
      let us = -Infinity;
      track[bus] = link.frames.map((frame, i) => {
        us = Math.max(us + WIRE_US, itemAt(leavesUs, i) + (tap === 0 ? delayUs + holdUp(0.9 * jitterUs) : 0));
        return {
          link,
          tap,
          frame,
          bus,
          macBus: bus,
          cable: bus,
          sn: frame.sn,
          us,
          lostBy: undefined,
          seen: false,
          stampUs: NaN,
          afterStep: false,
          seemingTickUs: NaN,
        };
      });
    }
    return track;
  });
}
