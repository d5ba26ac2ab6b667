import { itemAt } from '../../support/present.js';
import type { Copy, Fault, Link, Network } from '../model/types.js';
import { afterSwitch, type Plant } from './world.js';

// Faults that lose frames. They only mark the copies: truth/losses.ts works out what the capture then shows.

const lose = (copies: Copy[], fault: Fault) => {
  for (const copy of copies) copy.lostBy ??= fault;
};
const inCapture = <T extends { us: number }>(items: T[], { durationUs }: Network) =>
  items.filter(({ us }) => us > 0 && us < durationUs);
const onBoth = ({ buses }: Link) => buses.length === 2;

export const LOSS_FAULTS: Record<string, Plant> = {
  'a bus dies'({ random, network, fault }) {
    const bus = random.pick(['A', 'B']);
    const someTime = () => network.durationUs * random.between(0.05, 0.95);
    const times = [someTime(), someTime()];
    const [early, late] = [Math.min(...times), Math.max(...times)];
    const [fromUs, toUs] = random.pick([
      [early, late],
      [early, Infinity],
      [-Infinity, late],
      [-Infinity, Infinity],
    ]);
    const isLost = ({ us }: Copy) => us >= fromUs && us < toUs;
    return { carried: () => network.vls.forEach((link) => lose(afterSwitch(link)[bus].filter(isLost), fault)) };
  },

  'a VL loses frames in a row on one bus'({ random, network, fault, victim }) {
    const link = victim(onBoth);
    if (!link) return undefined;
    const carried = () => {
      const copies = inCapture(afterSwitch(link)[random.pick(link.buses)], network);
      lose(copies.slice(random.integer(0, copies.length - 1)).slice(0, random.pick([1, 2, 2, 3, 20, 300])), fault);
    };
    return { carried };
  },

  'a VL loses a frame here and there on one bus'({ random, network, fault, victim }) {
    const link = victim();
    if (!link) return undefined;
    const carried = () => {
      const copies = inCapture(afterSwitch(link)[random.pick(link.buses)], network);
      const justTooMany = Math.max(3, Math.floor(copies.length / 100) + 1);
      const count = random.pick([justTooMany - 1, justTooMany, copies.length / 10, copies.length / 2]);
      const every = Math.max(2, Math.floor(copies.length / count));
      lose(copies.filter((_, i) => i % every === every >> 1).slice(0, count), fault);
    };
    return { carried };
  },

  'frames are lost on every bus'({ random, network, fault, victim }) {
    const link = victim();
    if (!link) return undefined;
    const carried = () => {
      const frames = inCapture(link.frames, network);
      const lost = frames.slice(random.integer(0, frames.length - 1)).slice(0, random.pick([1, 1, 2, 5, 100]));
      for (const bus of link.buses)
        lose(
          lost.map(({ index }) => itemAt(afterSwitch(link)[bus], index)),
          fault,
        );
    };
    return { carried };
  },

  'a link comes up late after a reboot'({ random, network, fault }) {
    const unit = random.pick(network.units.filter(({ reboots }) => reboots.length > 0));
    const bus = random.pick(['A', 'B']);
    if (!unit) return undefined;
    const carried = () => {
      const { atUs, pauseUs } = itemAt(unit.reboots, 0);
      const upUs = atUs + pauseUs + network.durationUs * random.pick([0.005, 0.02, 0.06]);
      const isLost = ({ frame }: Copy) => frame.life === 1 && frame.us < upUs;
      for (const track of unit.vls.flatMap(({ tracks }) => tracks)) lose(track[bus].filter(isLost), fault);
    };
    return { carried };
  },
};
