/* eslint-disable @typescript-eslint/require-await -- nothing here blocks, but a Board reports refusals by rejecting */
import { type Addition, findVl, withAddition } from '../../config/addition.js';
import { endSystemBudgets } from '../../config/budget.js';
import { type Configuration, DEFAULT_SPEED_MBPS, type Speed } from '../../config/model.js';
import { assertValid } from '../../config/validation/validate.js';
import { type CounterName, type Counters, zeroCounters } from '../../end-system/counters.js';
import { HandleSource } from '../../end-system/handles.js';
import type { Message } from '../../end-system/message.js';
import type { ScheduleReport } from '../../end-system/schedule.js';
import { type Bus, busMask } from '../../frame/addresses.js';
import type { Frame } from '../../frame/decode.js';
import { FCS_SIZE } from '../../frame/sizes.js';
import type { Fault } from '../../link/faults.js';
import type { LiveFrame } from '../../link/live-frame.js';
import { AfdxError } from '../../support/errors.js';
import { Quantiles } from '../../support/quantiles.js';
import { round } from '../../support/values.js';
import { VERSION } from '../../support/version.js';
import type { ConfigureOptions, Feed, HostedBoard, Replayer, SendRequest, Vmap } from '../board.js';
import { LoadedConfiguration, requireLoaded } from '../loaded-configuration.js';
import type {
  Departure,
  PortEntry,
  PortGlance,
  PortStatus,
  SimulatedPort,
  Stats,
  TimedStatus,
  VlStatus,
} from '../reports.js';
import {
  type BoardInfo,
  CAPABILITIES,
  type EnableChange,
  type FaultChange,
  type PortQuery,
  type SimulationChange,
  type ReadOptions,
  type ReplayState,
  type StatusTime,
  type VmapSpec,
} from '../schemas.js';
import type { BoardOrder } from './engine.js';
import { FaultList } from './fault-list.js';
import type { Network, NetworkBoard } from './network.js';
import { Outbox } from './outbox.js';
import { ReplayedVls } from './replayed-vls.js';
import { RunningConfiguration } from './running-configuration.js';
import { SoftwareVmap } from './vmap.js';

/** An ARINC 664 end system in software: the receiver on this thread, and the transmitter on the network's engine. */
export class SoftwareBoard implements HostedBoard, NetworkBoard {
  private running: RunningConfiguration | undefined = undefined;
  private readonly counters: readonly [Counters, Counters] = [zeroCounters(), zeroCounters()];
  private lateness = new Quantiles();
  speedMbps: Speed = DEFAULT_SPEED_MBPS;
  readonly faultList: FaultList;
  private readonly replayed: ReplayedVls;
  readonly handles = new HandleSource();
  /** The configurations that have been unloaded, and whose last frames the transmit thread has yet to report. */
  private clearsUnderWay = 0;
  private revision = 0;
  private revisedUs = 0;
  /** The largest jitter bound of the configuration, once it has been worked out. */
  private boundUs: number | undefined = undefined;

  constructor(
    private readonly dev: number,
    private readonly network: Network,
  ) {
    this.faultList = new FaultList(network.clock);
    this.replayed = new ReplayedVls(network.clock, (freed) => {
      // The board's SNs do not follow on from the replay's, so it starts again from 0.
      for (const id of freed) this.post({ op: 'reset-vl', id });
      this.running?.outbox.refresh();
    });
  }

  get busy(): boolean {
    return this.running?.outbox.busy ?? false;
  }

  get unsent(): number {
    return this.running?.outbox.unsent ?? 0;
  }

  get sendsOldFrames(): boolean {
    return this.clearsUnderWay > 0;
  }

  get enabled(): boolean {
    return (this.running?.loaded.table.buses ?? 0) !== 0;
  }

  noteCleared(timeUs: number): void {
    this.clearsUnderWay--;
    this.revision++;
    this.revisedUs = timeUs;
  }

  hear(frame: Frame, bus: Bus, timeUs: number): void {
    const { running } = this;
    if (running && timeUs > running.kept.dueUs) running.kept.takeUntil(timeUs);
    running?.receiver.receive(frame, bus, timeUs);
  }

  noteSent(bus: Bus, length: number, lateUs: number, failed: boolean): void {
    const count = this.counters[bus];
    if (failed) count.snd_err++;
    else {
      count.pkts_snd++;
      count.bytes_snd += length + FCS_SIZE;
      if (!Number.isNaN(lateUs)) this.lateness.add(lateUs);
    }
  }

  noteDone(handle: number, ticket: number, timeUs: number): void {
    this.running?.outbox.noteDone(handle, ticket, timeUs);
  }

  count(bus: Bus, counter: CounterName, amount: number): void {
    this.counters[bus][counter] += amount;
  }

  async info(): Promise<BoardInfo> {
    return {
      backend: this.network.ethernet ? 'ethernet' : 'virtual',
      model: 'software AFDX-664',
      versions: { afdx: VERSION },
      ...LoadedConfiguration.summary(this.running?.loaded),
      speedMbps: this.speedMbps,
      macPrefix: (this.network.macPrefix >>> 0).toString(16).padStart(8, '0'),
      capabilities: [...CAPABILITIES],
      revision: this.revision,
      revisedUs: this.revisedUs,
    };
  }

  /** The old configuration gives way to the new in one step, so no client ever finds the board without one. */
  async configure(config: Configuration, { enable, speedMbps, validated }: ConfigureOptions): Promise<PortEntry[]> {
    if (!validated) assertValid(config, speedMbps);
    const loaded = new LoadedConfiguration(config, this.handles, this.network.clock);
    this.unload();
    const outbox = new Outbox(loaded.table, this.post, () => this.network.engine?.settle(), this.replayed);
    this.running = new RunningConfiguration(loaded, outbox, this.network, this.counters);
    this.speedMbps = speedMbps;
    loaded.table.buses = enable ? this.network.buses : 0;
    outbox.reschedule(speedMbps);
    this.refresh();
    const entries = loaded.entries({});
    await this.network.engine?.settle();
    return entries;
  }

  async configuration(): Promise<Configuration> {
    return this.loaded.table.configuration();
  }

  async clear(): Promise<void> {
    this.unload();
    this.network.noteBoardChange();
    await this.network.engine?.settle();
  }

  async extend(addition: Addition): Promise<number> {
    const { table } = this.loaded;
    const before = table.outline();
    const after = withAddition(before, addition, this.speedMbps);
    const index = addition.parent ? before.vls.indexOf(findVl(before, addition.parent)) : before.vls.length;
    const [running, vl] = [table.vls[index], after.vls[index]];
    const port = vl?.ports.at(-1);
    if (!vl) throw new Error('an addition went missing');
    const { handle } = running && port ? table.addPort(running, port) : table.addVl(vl);
    this.revision++;
    this.revisedUs = this.network.clock();
    this.refresh();
    return handle;
  }

  async schedule(): Promise<ScheduleReport> {
    return requireLoaded(this.running).outbox.schedule.report();
  }

  async setEnabled(change: EnableChange): Promise<void> {
    const { loaded, outbox } = requireLoaded(this.running);
    const speedMbps = change.speedMbps ?? this.speedMbps;
    if (change.enabled && change.buses && change.buses !== 'AB' && !(busMask(change.buses) & this.network.buses)) {
      throw new AfdxError(
        'disabled',
        `the IOM has no interface for bus ${change.buses}`,
        `start it with --bus-${change.buses.toLowerCase()} IFACE`,
      );
    }
    const starts = loaded.table.buses === 0 || speedMbps !== this.speedMbps;
    loaded.planEnabling(change, speedMbps)();
    loaded.table.buses &= this.network.buses;
    this.speedMbps = speedMbps;
    if (starts) outbox.reschedule(speedMbps);
    this.refresh();
    await this.network.engine?.settle();
  }

  async ports(query: PortQuery): Promise<PortEntry[]> {
    return this.loaded.entries(query);
  }

  async status(query: PortQuery): Promise<PortStatus[]> {
    const running = requireLoaded(this.running);
    this.network.ethernet?.check();
    this.expireFragments();
    return running.loaded.select(query).map((port) => running.portStatus(port));
  }

  async statusAt({ handle, keep, atUs }: StatusTime): Promise<TimedStatus> {
    const heardUs = await this.network.catchUp();
    const running = requireLoaded(this.running);
    const port = running.loaded.table.port(handle, 'read');
    const now = running.timedStatus(port, this.network.clock());
    if (keep) running.kept.keep(port, (keep.fromUs ?? now.timeUs) + 1000 * keep.forMs);
    if (atUs === undefined) return now;
    running.kept.takeUntil(heardUs);
    return { ...(running.kept.find(port, atUs) ?? now), timeUs: heardUs };
  }

  async vlStatus(vls: number[]): Promise<VlStatus[]> {
    const { loaded, receiver } = requireLoaded(this.running);
    this.expireFragments();
    return loaded.vlStatus(vls, (vl) => {
      const { count, last } = receiver.dropsOn(vl);
      return vl.spec.direction === 'read' ? { drops: count, lastDrop: last } : {};
    });
  }

  async ready(handles?: number[]): Promise<number[]> {
    return this.loaded.ready(handles);
  }

  async stats(clear: boolean): Promise<Stats> {
    const { ethernet, engine, clock } = this.network;
    ethernet?.check();
    this.expireFragments();
    const table = this.running?.loaded.table;
    const link = (bus: Bus): Stats['links']['A'] => ({
      enabled: ((table?.buses ?? 0) & (1 << bus)) !== 0,
      up: true,
      ...ethernet?.link(bus),
    });
    if (table)
      this.boundUs ??= Math.max(
        ...endSystemBudgets(table.configuration(), this.speedMbps).map((budget) => budget.jitterBoundUs),
      );
    const stats: Stats = {
      A: { ...this.counters[0] },
      B: { ...this.counters[1] },
      time: Math.floor(clock()) / 1e6,
      links: { A: link(0), B: link(1) },
      timing: {
        boundUs: Number.isFinite(this.boundUs) ? round(this.boundUs ?? 0) : undefined,
        latenessUs: this.lateness.summary(),
        frames: this.lateness.count,
        realtime: engine !== undefined && engine.noPriority === undefined,
      },
      faults: this.faultList.inForce.length,
    };
    if (clear) {
      for (const counters of this.counters) Object.assign(counters, zeroCounters());
      this.lateness = new Quantiles();
    }
    return stats;
  }

  async send(request: SendRequest): Promise<number> {
    const { loaded, outbox } = requireLoaded(this.running);
    const before = request.statusOf && outbox.lastWritten(loaded.table.port(request.handle).handle);
    const ticket = await outbox.send(request);
    loaded.noteStatuses(request, before);
    return ticket;
  }

  async sent(handle: number, ticket: number, waitMs: number, firstTicket?: number): Promise<number | undefined> {
    return requireLoaded(this.running).outbox.sent(handle, ticket, waitMs, firstTicket);
  }

  async departure(handle: number, ticket: number, waitMs: number): Promise<Departure> {
    const { outbox, loaded } = requireLoaded(this.running);
    const departure = await outbox.departure(handle, ticket, waitMs);
    const { vl } = loaded.table.port(handle);
    return { ...departure, faulted: this.faultList.spoilsStimulus(vl.spec.id, loaded.table.activeBuses(vl)) };
  }

  async read(options: ReadOptions): Promise<Feed<Message>> {
    return this.loaded.read(options);
  }

  async openVmap(spec: VmapSpec): Promise<Vmap> {
    const running = requireLoaded(this.running);
    return new SoftwareVmap(running, this.network.clock, running.loaded.claimVmap(spec));
  }

  async monitor(): Promise<Feed<LiveFrame>> {
    return this.network.taps.monitor();
  }

  async replay(frames: LiveFrame[], replayer?: Replayer): Promise<ReplayState> {
    const state = this.network.replay(this.dev, frames, () => this.replayed.hold(frames, replayer));
    const paused = this.running?.outbox.sendingVls.filter((vl) => this.replayed.isReplayed(vl)) ?? [];
    return paused.length > 0 ? { ...state, paused: paused.map(({ spec }) => spec.id) } : state;
  }

  async faults(change: FaultChange): Promise<Fault[]> {
    const { set = [], clear, reset = [] } = change;
    if (!clear && set.length + reset.length === 0) return this.faultList.inForce;
    this.faultList.change(change, () => this.loaded.table);
    const faults = this.faultList.inForce;
    this.post({ op: 'faults', faults });
    for (const id of reset) this.post({ op: 'reset-vl', id });
    await this.network.engine?.settle();
    return faults;
  }

  async simulate(change: SimulationChange): Promise<SimulatedPort[]> {
    return requireLoaded(this.running).outbox.simulate(change);
  }

  async peek(handles: number[]): Promise<PortGlance[]> {
    const { loaded, outbox } = requireLoaded(this.running);
    const ports = handles.map((handle) => loaded.table.port(handle));
    await outbox.readGenerated(ports.filter(({ vl }) => vl.spec.direction === 'write'));
    return loaded.peek(handles, outbox.lastWritten);
  }

  private readonly post = (order: BoardOrder): void => this.network.engine?.post({ board: this.dev, ...order });

  private get loaded(): LoadedConfiguration {
    return requireLoaded(this.running).loaded;
  }

  private expireFragments(): void {
    this.running?.receiver.expire(this.network.clock());
  }

  private refresh(): void {
    this.boundUs = undefined;
    this.running?.receiver.refresh(this.network.clock());
    this.running?.outbox.refresh();
    this.network.noteBoardChange();
  }

  private unload(): void {
    this.running?.loaded.unload();
    this.running?.outbox.unload();
    this.running?.kept.forget();
    this.running = undefined;
    this.boundUs = undefined;
    this.clearsUnderWay++;
    this.post({ op: 'clear' });
    this.faultList.clear();
    this.post({ op: 'faults', faults: [] });
  }
}
