import type { BusName } from '../../support/frames.js';
import type { Random } from '../model/random.js';
import type { Copy, Link, Network, Track } from '../model/types.js';
import type { Truth } from '../truth/truth.js';
import { afterSwitch, type Plant, type Steps, type World } from './world.js';

// Faults in the SNs, and frames that come twice.

/** A copy or a frame from the middle of the capture. */
export function someCopy<T extends { us: number }>(random: Random, copies: T[], { durationUs }: Network) {
  return random.pick(copies.filter(({ us }) => us > 0.1 * durationUs && us < 0.9 * durationUs));
}

/** A counter that returns to 0 by itself. `needed` returns, each straight after the frame before, are proof. */
function wrongCounter({ victim, fault }: World, nextSn: Link['nextSn'], needed: number): Steps | undefined {
  const link = victim(({ unit }) => unit.reboots.length === 0);
  if (!link) return undefined;
  link.nextSn = nextSn;
  link.wrongCounter = true;
  const expect = (truth: Truth) => {
    for (const code of ['bad-reset', 'broken-fragment'] as const) truth.permit(code, { link });
    for (const view of truth.viewsOf(link)) {
      const returns = view.seenFrames.filter((frame) => frame.sn === 0 && view.isWithoutPause(frame));
      if (returns.length >= needed) truth.require('bad-reset', { link }, fault);
    }
  };
  return { expect };
}

/** A copy of a frame again, on its own bus. */
function repeat(track: Track, copy: Copy, afterUs: number): Copy {
  const extra = { ...copy, us: copy.us + afterUs, repeats: copy };
  track.extras.push(extra);
  return extra;
}

/** A frame more than the sender sent may be too soon for a switch. */
function permitExtraFrame(truth: Truth, link: Link, bus: BusName) {
  for (const code of ['bag-violation', 'bag-jitter'] as const) truth.permit(code, { link, bus });
}

export const SEQUENCE_FAULTS: Record<string, Plant> = {
  'the SN is always 0': (world) => wrongCounter(world, () => 0, 3),
  'the SN wraps from 255 to 0': (world) => wrongCounter(world, (sn) => (sn + 1) % 256, 1),
  'the SN counter is short'(world) {
    const length = world.random.pick([5, 16, 64, 128]);
    return wrongCounter(world, (sn) => (sn + 1) % length, 3);
  },

  'one copy has a wrong SN'({ random, network, victim, fault }) {
    const link = victim();
    if (!link) return undefined;
    let copy: Copy | undefined;
    const carried = () => {
      const copies = afterSwitch(link)[random.pick(link.buses)].filter(({ sn }) => sn > 2);
      copy = someCopy(random, copies, network);
      if (copy) copy.sn = ((copy.sn + random.integer(20, 230)) % 255) + 1;
    };
    const expect = (truth: Truth) => {
      if (copy?.rejected && truth.isJudged(copy)) truth.require('sequence-error', { link, bus: copy.bus }, fault);
    };
    return { carried, expect };
  },

  'a bus repeats a frame at once'({ random, network, recorder, victim, fault }) {
    const link = recorder.trouble === 'mirror' ? undefined : victim();
    if (!link) return undefined;
    let extra: Copy | undefined;
    const carried = () => {
      const copies = afterSwitch(link)[random.pick(link.buses)];
      const hasRoom = ({ us, frame }: Copy) => frame.sn > 0 && (copies[frame.index + 1]?.us ?? -Infinity) > us + 100;
      const copy = someCopy(random, copies.filter(hasRoom), network);
      extra = copy && repeat(afterSwitch(link), copy, random.pick([7, 99]));
    };
    const expect = (truth: Truth) => {
      if (!extra?.seen || !extra.repeats?.seen) return;
      const place = { link, bus: extra.bus };
      truth.permit('duplicate-frame', place);
      permitExtraFrame(truth, link, extra.bus);
      truth.require(['duplicate-frame', 'sequence-error'], place, fault);
    };
    return { carried, expect };
  },

  'a bus repeats its SN 0'({ random, victim }) {
    const link = victim(({ unit, bagMs }) => unit.reboots.length > 0 && bagMs >= 4);
    if (!link) return undefined;
    let extra: Copy | undefined;
    const carried = () => {
      const copies = afterSwitch(link)[random.pick(link.buses)];
      const zero = copies.find(
        ({ frame }) => frame.life === 1 && (link.frames[frame.index - 1]?.sn ?? 0) > 0 && frame.sn === 0,
      );
      if (!zero) return;
      const roomUs = (copies[zero.frame.index + 1]?.us ?? NaN) - zero.us;
      if (roomUs > 1500)
        extra = repeat(afterSwitch(link), zero, Math.min(roomUs - 100, random.pick([1200, 3000, 50_000])));
    };
    // It breaks no rule of its own, but must not upset any count.
    const expect = (truth: Truth) => {
      if (extra?.seen) permitExtraFrame(truth, link, extra.bus);
    };
    return { carried, expect };
  },
};
