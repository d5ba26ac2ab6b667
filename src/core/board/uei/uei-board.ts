import { type Configuration, DEFAULT_SPEED_MBPS, type Speed } from '../../config/model.js';
import { assertValid } from '../../config/validation/validate.js';
import { HandleSource } from '../../end-system/handles.js';
import type { Message } from '../../end-system/message.js';
import type { RunningPort, RunningVl } from '../../end-system/table.js';
import { type Bus, busMask } from '../../frame/addresses.js';
import { Serial, sleep } from '../../support/waiting.js';
import type { ConfigureOptions, Feed, HostedBoard, SendRequest, Vmap } from '../board.js';
import { LoadedConfiguration, requireLoaded } from '../loaded-configuration.js';
import { initialValue, payloadFor, queueFull } from '../payload.js';
import type { PortEntry, PortGlance, PortStatus, SimulatedPort, Stats, VlStatus } from '../reports.js';
import type {
  BoardInfo,
  Capability,
  EnableChange,
  PortQuery,
  ReadOptions,
  SimulationChange,
  VmapSpec,
} from '../schemas.js';
import { type Bridge, unsupported } from './bridge.js';
import { Device } from './device.js';
import { HostSimulation } from './host-simulation.js';
import { UeiVmap } from './uei-vmap.js';

const CAN: Capability[] = [
  'config',
  'send',
  'recv',
  'status',
  'stats',
  'vmap',
  'aevent',
  'signal-fields',
  'sim',
  'peek',
  'status-names',
];
const RETRY_MS = 2;

/** A method for something that the library cannot do. */
const lacking = (what: Capability, why: string) => (): Promise<never> => Promise.reject(unsupported(what, why));

/** A real DNx-AFDX-664, driven through UEI's library in the order of the manual's tutorial. */
export class UeiBoard implements HostedBoard {
  private current: Device | undefined = undefined;
  private speedMbps: Speed = DEFAULT_SPEED_MBPS;
  private readonly vmaps = new Set<Vmap>();
  readonly handles = new HandleSource();
  /** A push that is under way. The board has no configuration for part of it, which no client is to see. */
  private pushing: Promise<unknown> = Promise.resolve();
  /** Changes take several library calls, which those of another client must not come between. */
  private readonly changes = new Serial();
  private tickets = 0;
  private simulation: HostSimulation | undefined = undefined;

  readonly extend = lacking(
    'add-live',
    'the structures of DqAdv664AddVL and DqAdv664AddPort are not known; add to the file and push it',
  );
  readonly schedule = lacking('schedule-table', "UEI's library computes its own table and does not show it");
  readonly statusAt = lacking('timestamps', "the unit of the board's timestamps is not known");
  readonly sent = lacking('send-wait', 'the status bits that would show a message leaving are not known');
  readonly departure = this.sent;
  readonly monitor = lacking('monitor', 'the library gives no raw frames');
  readonly replay = lacking('replay', 'the library takes no raw frames');
  readonly faults = lacking('faults', 'the library takes no raw frames');

  constructor(
    private readonly bridge: Bridge,
    private readonly dev: number,
    private readonly versions: Record<string, string>,
  ) {}

  get backlogMs(): number {
    return this.current?.backlogMs ?? 0;
  }

  async info(): Promise<BoardInfo> {
    await this.pushing;
    return {
      backend: 'uei',
      model: 'DNx-AFDX-664',
      versions: this.versions,
      ...LoadedConfiguration.summary(this.current?.loaded),
      speedMbps: this.speedMbps,
      capabilities: CAN,
    };
  }

  /** The board must be cleared before it can be loaded, so if the library then refuses, it is left with no configuration. */
  configure(config: Configuration, { enable, speedMbps, validated }: ConfigureOptions): Promise<PortEntry[]> {
    const pushed = this.changes.run(async () => {
      const { bridge, dev } = this;
      if (!bridge.manifest.speeds.includes(speedMbps))
        throw unsupported(`${speedMbps} Mbit/s`, "this SDK's headers have no constant for it");
      if (!validated) assertValid(config, speedMbps);
      const device = new Device(bridge, dev, new LoadedConfiguration(config, this.handles, () => NaN));
      await this.unload();
      await device.load(speedMbps);
      await bridge.call('send_schedule', dev);
      [this.current, this.speedMbps] = [device, speedMbps];
      this.simulation = new HostSimulation(device, this.changes, (ports, enabled) => this.switch({ ports, enabled }));
      if (enable) await this.switch({ enabled: true });
      return device.loaded.entries({});
    });
    this.pushing = pushed.catch(() => undefined);
    return pushed;
  }

  async configuration(): Promise<Configuration> {
    return (await this.device()).loaded.table.configuration();
  }

  clear(): Promise<void> {
    return this.changes.run(() => this.unload());
  }

  setEnabled(change: EnableChange): Promise<void> {
    return this.changes.run(() => this.switch(change));
  }

  async ports(query: PortQuery): Promise<PortEntry[]> {
    return (await this.device()).loaded.entries(query);
  }

  async status(query: PortQuery): Promise<PortStatus[]> {
    const device = await this.device();
    const statuses: PortStatus[] = [];
    for (const port of device.loaded.select(query)) {
      statuses.push({
        ...device.loaded.status(port),
        statusWord: await this.statusWord(device, port),
        simStopped: (!port.enabled && this.simulation?.stopped.has(port)) || undefined,
      });
    }
    return statuses;
  }

  async vlStatus(ids: number[]): Promise<VlStatus[]> {
    const device = await this.device();
    const words = new Map<RunningVl, number | undefined>();
    // The library gives no handle for a VL that has no port.
    for (const vl of ids.flatMap((id) => device.loaded.table.findVls(id)))
      if (vl.ports.length > 0) words.set(vl, await this.statusWord(device, vl));
    return device.loaded.vlStatus(ids, (vl) => ({ statusWord: words.get(vl) }));
  }

  async ready(handles?: number[]): Promise<number[]> {
    const device = await this.device();
    const asked = handles ?? device.loaded.select({ direction: 'read' }).map(({ handle }) => handle);
    for (const handle of asked) await device.fetch(device.loaded.buffer(handle));
    return device.loaded.ready(asked);
  }

  async stats(clear: boolean): Promise<Stats> {
    const { counters } = this.bridge.manifest;
    const read = async (bus: Bus): Promise<Record<string, number>> => {
      const values = new Float64Array(counters.length + 1);
      await this.bridge.call('counters', this.dev, bus, Number(clear), values);
      return Object.fromEntries(counters.map((name, i) => [name, values[i] ?? 0]));
    };
    const link = (bus: Bus): { enabled: boolean } => ({
      enabled: ((this.current?.loaded.table.buses ?? 0) & (1 << bus)) !== 0,
    });
    return { A: await read(0), B: await read(1), time: Date.now() / 1000, links: { A: link(0), B: link(1) } };
  }

  async send(request: SendRequest): Promise<number> {
    if (request.to ?? request.echo)
      throw unsupported(request.to ? 'sap-destination' : 'ping', 'it is not known how a send selects header fields');
    const deadline = performance.now() + request.waitMs;
    for (;;) {
      const device = await this.device();
      const port = device.loaded.table.port(request.handle, 'write');
      device.loaded.table.requireRunning(port);
      const write = async (): Promise<boolean> => {
        const last = device.last.get(port.handle) ?? (request.mask && (await initialValue(port)));
        const payload = payloadFor(port, request, last);
        const written = await device.write(port, this.simulation?.noteWritten(port, payload, request.mask) ?? payload);
        if (written) device.loaded.noteStatuses(request, last);
        return written;
      };
      if (await this.changes.run(write)) return ++this.tickets;
      if (performance.now() >= deadline) throw queueFull(port);
      await sleep(RETRY_MS);
    }
  }

  async read(options: ReadOptions): Promise<Feed<Message>> {
    if (options.maxAgeMs !== undefined)
      throw unsupported('--max-age (timestamps)', "the unit of the board's timestamps is not known");
    return (await this.device()).read(options);
  }

  async openVmap(spec: VmapSpec): Promise<Vmap> {
    const device = await this.device();
    const release = device.loaded.claimVmap(spec);
    const vmap = new UeiVmap(device, requireLoaded(this.simulation), spec, () => {
      release();
      this.vmaps.delete(vmap);
    });
    try {
      await vmap.start();
    } catch (error) {
      await vmap.close(false).catch(() => undefined);
      throw error;
    }
    this.vmaps.add(vmap);
    return vmap;
  }

  async simulate(change: SimulationChange): Promise<SimulatedPort[]> {
    await this.pushing;
    return requireLoaded(this.simulation).change(change);
  }

  async peek(handles: number[]): Promise<PortGlance[]> {
    const { loaded, last } = await this.device();
    await this.ready(handles.filter((handle) => loaded.table.port(handle).vl.spec.direction === 'read'));
    return loaded.peek(handles, (handle) => last.get(handle));
  }

  /** Stops the board if we run it, and closes its maps. Its configuration stays on it. */
  async stop(): Promise<void> {
    const device = this.current;
    this.current = this.simulation = undefined;
    if (!device) return;
    device.loaded.unload();
    await this.bridge.call('enable', this.dev, 0);
    for (const vmap of [...this.vmaps]) await vmap.close(false);
  }

  private async device(): Promise<Device> {
    await this.pushing;
    return requireLoaded(this.current);
  }

  /** The status bits are not documented, so the word is passed on as it is. */
  private async statusWord(device: Device, item: RunningPort | RunningVl): Promise<number | undefined> {
    const word = new Uint32Array(1);
    await this.bridge.call('status', this.dev, device.handleOf(item), word);
    return word[0];
  }

  private async unload(): Promise<void> {
    // An earlier program may have left the board running.
    await (this.current ? this.stop() : this.bridge.call('enable', this.dev, 0));
    await this.bridge.call('clear', this.dev);
  }

  private async switch(change: EnableChange): Promise<void> {
    const { bridge, dev } = this;
    const device = requireLoaded(this.current);
    const { table } = device.loaded;
    const { enabled, ports = [], vls = [], buses, speedMbps = this.speedMbps } = change;
    if (speedMbps !== this.speedMbps)
      throw unsupported(
        'a change of speed on its own',
        'the library sets it with the configuration; push with --speed',
      );
    if (buses && vls.length > 0)
      throw unsupported('the switching of a VL on one bus', 'the library switches whole VLs');
    const apply = device.loaded.planEnabling(change, speedMbps);
    const handles = [...ports.map((handle) => table.port(handle)), ...vls.flatMap((id) => table.findVls(id))].map(
      (item) => device.handleOf(item),
    );
    for (const handle of handles) await bridge.call('switch', dev, Number(enabled), handle);
    const mask = busMask(buses ?? 'AB');
    if (handles.length === 0) await bridge.call('enable', dev, enabled ? table.buses | mask : table.buses & ~mask);
    apply();
  }
}
