import { itemAt } from '../../support/present.js';
import { isPeriodic, type Link, type PeriodicPort } from '../model/types.js';
import { afterSwitch, type Plant, type Steps, type World } from './world.js';

// Faults in when frames are sent or arrive. truth/timing.ts works out whether the capture shows them.

const periodicOf = ({ ports }: Link) => ports.filter(isPeriodic);

/** Lets `spoil` change one periodic port. It is told the time that the port may be off by. */
function portFault(
  { random, victim, fault, configured }: World,
  spoil: (port: PeriodicPort, allowedUs: number) => void,
): Steps | undefined {
  const link = configured ? victim((one) => periodicOf(one).length > 0) : undefined;
  if (!link) return undefined;
  const port = random.pickOne(periodicOf(link));
  port.fault = fault;
  spoil(port, 1000 * ((link.maxJitterMs ?? 10) + port.slots * link.bagMs) + Math.abs(link.skewUs) + link.jitterUs);
  return {};
}

export const TIMING_FAULTS: Record<string, Plant> = {
  'a port stops for a while': (world) =>
    portFault(world, (port, allowedUs) => {
      const fromUs = world.network.durationUs * world.random.between(0.1, 0.6);
      const toUs = fromUs + (allowedUs + port.keptUs) * world.random.pick([1, 1.5, 5]);
      port.misses = (_, us) => us >= fromUs && us < toUs;
    }),

  'a port stops for good': (world) =>
    portFault(world, (port, allowedUs) => {
      const { random, network } = world;
      const justInTimeUs = network.durationUs - 2 * port.keptUs - 1.1 * allowedUs;
      const fromUs = random.pick([-Infinity, justInTimeUs, network.durationUs * random.next()]);
      port.misses = (_, us) => us >= fromUs;
    }),

  'a port skips cycles': (world) =>
    portFault(world, (port) => {
      const every = world.random.pick([2, 12, 12, 40]);
      port.misses = (cycle) => cycle % every === every - 1;
    }),

  'a port runs slow or fast': (world) =>
    portFault(world, (port, allowedUs) => {
      const { random, network } = world;
      const error = Math.min(0.4, random.pick([0.01 + (1.5 * allowedUs) / network.durationUs, 0.09, 0.3]));
      port.keptUs = random.chance(0.5) ? 1000 * port.periodMs * (1 + error) : 1000 * port.roundedMs * (1 - error);
    }),

  'all traffic stops early'({ random, network, fault, configured }) {
    if (!configured) return undefined;
    const stopsAtUs = network.durationUs * random.between(0.3, 0.98);
    for (const unit of network.units) unit.stopsAtUs = stopsAtUs;
    for (const port of network.vls.flatMap(periodicOf)) port.stopFault = fault;
    return {};
  },

  'a sender ignores its BAG'({ random, victim, fault, configured }) {
    const link = configured ? victim(({ ports }) => ports.some(({ kind }) => kind !== 'periodic')) : undefined;
    if (!link) return undefined;
    link.sendingBagUs *= random.pick([0.5, 0.9, 0.99]);
    link.rateFault = fault;
    for (const port of link.ports) port.meanGapUs = link.sendingBagUs / 2;
    return {};
  },

  'a frame is held up too long'({ random, network, victim, fault, configured }) {
    const link = configured ? victim() : undefined;
    if (!link) return undefined;
    const carried = () => {
      const copies = afterSwitch(link)[random.pick(link.buses)];
      const late = copies.find(({ us }) => us > network.durationUs * 0.45);
      if (!late) return;
      late.us += 1000 * (link.maxJitterMs ?? random.pick([0.5, 10])) * random.pick([1.05, 1.5, 3]) + link.jitterUs;
      for (let i = late.frame.index + 1; i < copies.length; i++)
        itemAt(copies, i).us = Math.max(itemAt(copies, i).us, itemAt(copies, i - 1).us + 7);
      link.rateFault = link.skewFault = fault;
      link.heldUp = true;
    };
    return { carried };
  },

  'one bus runs too far behind'({ random, victim, fault, configured }) {
    const link = configured
      ? victim(({ buses, skewMaxMs }) => buses.length === 2 && skewMaxMs !== undefined)
      : undefined;
    if (!link) return undefined;
    link.skewUs = random.pick([-1, 1]) * link.skewMaxUs * random.pick([1.01, 1.5, 4]);
    link.skewFault = fault;
    return {};
  },
};
