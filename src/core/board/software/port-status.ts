import type { Receiver } from '../../end-system/receiver.js';
import type { RunningPort } from '../../end-system/table.js';
import { type Bus, BUSES } from '../../frame/addresses.js';
import { round } from '../../support/values.js';
import type { LoadedConfiguration } from '../loaded-configuration.js';
import type { PortStatus, TimedStatus } from '../reports.js';
import type { KeptStatuses } from './kept-statuses.js';
import type { Network } from './network.js';
import type { Outbox } from './outbox.js';

/** The parts of a software board that last from one push to the next. */
export interface RunningConfiguration {
  loaded: LoadedConfiguration;
  receiver: Receiver;
  outbox: Outbox;
  kept: KeptStatuses;
  /** The frames that the host had lost before the push. */
  lostBefore: number;
}

export function portStatus(
  port: RunningPort,
  { loaded, outbox, receiver, lostBefore }: RunningConfiguration,
  { ethernet, clock, lostFrames }: Network,
  nowUs = clock(),
): PortStatus {
  if (port.vl.spec.direction === 'write') return { ...loaded.status(port), ...outbox.counts(port), overflows: 0 };
  const { waiting, sampling, fresh, latest, received, overflows, missed, tailed } = loaded.buffer(port.handle);
  const { count, last } = receiver.dropsOn(port.vl);
  // Nothing says which VL a frame was of that the host lost, so it counts against every port.
  const lostInHost = lostFrames - lostBefore;
  const listeningUs = (bus: Bus): number =>
    nowUs - Math.max(receiver.listeningSinceUs(port.vl, bus), ethernet?.upSinceUs(bus) ?? -Infinity);
  return {
    ...loaded.status(port),
    waiting,
    fresh: sampling ? fresh : undefined,
    ageMs: latest && round((nowUs - latest.timeUs) / 1000),
    messages: received,
    overflows,
    tailed,
    missed,
    partial: receiver.partialOn(port),
    drops: count + lostInHost,
    lastDrop: lostInHost > 0 && count === 0 ? 'kernel_drop' : last,
    listeningMs: round(Math.max(0, ...BUSES.map(listeningUs)) / 1000),
  };
}

export function timedStatus(
  port: RunningPort,
  running: RunningConfiguration,
  network: Network,
  timeUs: number,
): TimedStatus {
  network.ethernet?.check();
  running.receiver.expire(timeUs);
  const lossUs = Math.max(running.receiver.lossUsOn(port.vl), network.lostAtUs);
  return { timeUs, status: portStatus(port, running, network, timeUs), lossUs };
}
