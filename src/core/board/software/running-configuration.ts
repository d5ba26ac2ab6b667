import type { Counters } from '../../end-system/counters.js';
import { Receiver } from '../../end-system/receiver.js';
import type { RunningPort } from '../../end-system/table.js';
import { type Bus, BUSES } from '../../frame/addresses.js';
import { round } from '../../support/values.js';
import type { LoadedConfiguration } from '../loaded-configuration.js';
import type { PortStatus, TimedStatus } from '../reports.js';
import { KeptStatuses } from './kept-statuses.js';
import type { Network } from './network.js';
import type { Outbox } from './outbox.js';

/** The parts of a software board that last from one push to the next. */
export class RunningConfiguration {
  readonly receiver: Receiver;
  readonly kept: KeptStatuses;
  /** The frames that the host had lost before the push. */
  private readonly lostBefore: number;

  constructor(
    readonly loaded: LoadedConfiguration,
    readonly outbox: Outbox,
    private readonly network: Network,
    counters: readonly [Counters, Counters],
  ) {
    this.receiver = new Receiver(loaded.table, loaded.buffer, counters, (vl, request) =>
      outbox.answerEcho(vl, request),
    );
    this.kept = new KeptStatuses(network, (port, atUs) => this.timedStatus(port, atUs));
    this.lostBefore = network.lostFrames;
  }

  portStatus(port: RunningPort, nowUs = this.network.clock()): PortStatus {
    const { loaded, outbox, receiver, lostBefore } = this;
    const { ethernet, lostFrames } = this.network;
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

  timedStatus(port: RunningPort, timeUs: number): TimedStatus {
    this.network.ethernet?.check();
    this.receiver.expire(timeUs);
    const lossUs = Math.max(this.receiver.lossUsOn(port.vl), this.network.lostAtUs);
    return { timeUs, status: this.portStatus(port, timeUs), lossUs };
  }
}
