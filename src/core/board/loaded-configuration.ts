import { type Configuration, effectivePeriodMs, portSize } from '../config/model.js';
import { assertValid } from '../config/validation/validate.js';
import type { HandleSource } from '../end-system/handles.js';
import { PortBuffer } from '../end-system/inbox.js';
import { HandleTable, inDirection, type RunningPort, type RunningVl } from '../end-system/table.js';
import { BUS_NAMES, busMask } from '../frame/addresses.js';
import { dataOf } from '../frame/datagram.js';
import { InjectedStatuses } from '../signals/injected-status.js';
import { AfdxError } from '../support/errors.js';
import { round, toHex } from '../support/values.js';
import { MAX_VMAPS, type SendRequest } from './board.js';
import { MessageFeed } from './message-feed.js';
import type { PortEntry, PortGlance, PortIdentity, PortStatus, VlStatus } from './reports.js';
import type { BoardInfo, EnableChange, PortQuery, ReadOptions, VmapSpec } from './schemas.js';

const MAX_FEEDS = 64;

export function requireLoaded<T>(loaded: T | undefined): T {
  if (loaded) return loaded;
  throw new AfdxError(
    'not-configured',
    'the board has no configuration',
    'load one with "afdx config push FILE --enable"',
  );
}

function identity({ name, spec, vl, handle }: RunningPort): PortIdentity {
  return {
    port: name,
    vl: vl.spec.id,
    portId: spec.id,
    portIdText: spec.idText,
    direction: vl.spec.direction,
    type: spec.type,
    handle,
  };
}

/** What every back end keeps on the host for a loaded configuration: handles, read buffers and their readers. */
export class LoadedConfiguration {
  readonly table: HandleTable;
  /** The write ports that VMaps have written since one last closed. */
  readonly mapped = new Set<RunningPort>();
  private readonly injected = new Map<number, InjectedStatuses>();
  private readonly buffers = new Map<number, PortBuffer>();
  private readonly feeds = new Set<MessageFeed>();
  private readonly vmaps = new Set<object>();

  constructor(
    config: Configuration,
    handles: HandleSource,
    private readonly clock: () => number,
  ) {
    this.table = new HandleTable(config, handles);
  }

  /** What a board's information says of its configuration, if it has one. */
  static summary(loaded: LoadedConfiguration | undefined): Pick<BoardInfo, 'configured' | 'enabled' | 'vls' | 'ports'> {
    const { buses = 0, vls = [], ports = [] } = loaded?.table ?? {};
    return { configured: loaded !== undefined, enabled: buses !== 0, vls: vls.length, ports: ports.length };
  }

  readonly buffer = (handle: number): PortBuffer => {
    let buffer = this.buffers.get(handle);
    if (!buffer) this.buffers.set(handle, (buffer = new PortBuffer(this.table.port(handle, 'read'))));
    return buffer;
  };

  select({ names, direction }: PortQuery): RunningPort[] {
    if (names) return [...new Set(names.flatMap((name) => this.table.find(name, direction)))];
    return inDirection(this.table.ports, direction);
  }

  entries(query: PortQuery): PortEntry[] {
    return this.select(query).map((port) => {
      const { spec, vl } = port;
      const { bagMs, icmpVl } = vl.spec;
      const size = portSize(vl.spec, spec);
      return {
        ...identity(port),
        vlHandle: vl.handle,
        size,
        periodMs: effectivePeriodMs(vl.spec, spec),
        bagMs,
        icmpVl,
        signals: spec.signals,
      };
    });
  }

  /** The part of a port's status that rests on the configuration alone. */
  status(port: RunningPort): PortStatus {
    const depth = port.spec.type === 'sampling' ? undefined : port.spec.depth;
    return { ...identity(port), enabled: port.enabled, state: this.table.state(port), depth };
  }

  /** The same for each VL that has one of these ids. `more` gives what only the back end knows. */
  vlStatus(ids: number[], more: (vl: RunningVl) => Partial<VlStatus>): VlStatus[] {
    const { table } = this;
    return [...new Set(ids)]
      .flatMap((id) => table.findVls(id))
      .map((vl) => ({
        vl: vl.spec.id,
        name: vl.spec.name,
        direction: vl.spec.direction,
        handle: vl.handle,
        enabled: vl.enabled,
        state: table.vlState(vl),
        buses: BUS_NAMES.filter((_, bus) => table.activeBuses(vl) & (1 << bus)).join(''),
        ports: vl.ports.map(({ handle }) => handle),
        ...more(vl),
      }));
  }

  /** The read ports that hold something new. */
  ready(handles?: number[]): number[] {
    return (handles?.map(this.buffer) ?? [...this.buffers.values()])
      .filter((buffer) => buffer.waiting > 0)
      .map((buffer) => buffer.port.handle);
  }

  /** Remembers whose statuses an accepted request has named. `before` is the value that it changed. */
  noteStatuses(request: SendRequest, before: Uint8Array | undefined): void {
    if (!request.statusOf) return;
    const { handle } = request;
    const injected = this.injected.get(handle) ?? new InjectedStatuses(this.table.port(handle).spec.signals);
    this.injected.set(handle, injected);
    injected.note(request, before);
  }

  /** For a write port, the payload is the one that `lastWritten` has. */
  peek(handles: number[], lastWritten: (handle: number) => Uint8Array | undefined): PortGlance[] {
    return handles.map((handle) => {
      const port = this.table.port(handle);
      const state = this.table.state(port);
      if (port.vl.spec.direction === 'write') {
        const written = lastWritten(handle);
        const injected = this.injected.get(handle)?.inForce(written);
        const mapped = this.mapped.has(port) || undefined;
        return { handle, state, messages: 0, data: written && toHex(written), injected, mapped };
      }
      const { received, newest } = this.buffer(handle);
      const timed = newest &&
        !Number.isNaN(newest.timeUs) && { timeUs: newest.timeUs, ageMs: round((this.clock() - newest.timeUs) / 1000) };
      return {
        handle,
        state,
        messages: received,
        data: newest && toHex(dataOf(newest)),
        flaws: newest?.flaws,
        ...timed,
      };
    });
  }

  /** Reading is refused when none of the ports could receive, since the silence would look like the sender's. */
  read(options: ReadOptions): MessageFeed {
    const buffers = options.handles.map(this.buffer);
    this.table.requireEnabled();
    if (buffers[0] && !buffers.some(({ port }) => this.table.state(port) === 'running'))
      this.table.requireRunning(buffers[0].port);
    if (this.feeds.size >= MAX_FEEDS)
      throw new AfdxError(
        'limit-reached',
        `the board already has ${MAX_FEEDS} readers`,
        'end some, or read several ports with one command',
      );
    const feed: MessageFeed = new MessageFeed(buffers, options, this.clock, () => this.feeds.delete(feed));
    this.feeds.add(feed);
    return feed;
  }

  /** Checks a VMap's ports and counts it against the limit. Returns the function that frees its place. */
  claimVmap({ plus, outputs, inputs }: VmapSpec): () => void {
    this.table.requireEnabled();
    for (const handle of plus ? [] : outputs) this.table.port(handle, 'write');
    for (const handle of plus ? [] : inputs) this.table.port(handle, 'read');
    if (this.vmaps.size >= MAX_VMAPS)
      throw new AfdxError(
        'limit-reached',
        `the board already has ${MAX_VMAPS} VMaps`,
        'end another "vmap run", or use --plus, which needs one',
      );
    const claim = {};
    this.vmaps.add(claim);
    return () => {
      this.vmaps.delete(claim);
      this.mapped.clear();
    };
  }

  /** Checks a change against the rules, and returns the function that makes it. */
  planEnabling({ enabled, ports = [], vls = [], buses }: EnableChange, speedMbps: number): () => void {
    const { table } = this;
    const chosenPorts = ports.map((handle) => table.port(handle));
    const chosenVls = vls.flatMap((id) => table.findVls(id));
    const mask = busMask(buses ?? 'AB');
    const change = (before: number): number => (enabled ? before | mask : before & ~mask);
    if (enabled) assertValid(table.outline(new Set([...chosenPorts, ...chosenVls])), speedMbps);
    return () => {
      for (const port of chosenPorts) port.enabled = enabled;
      for (const vl of chosenVls) {
        if (enabled || !buses) vl.enabled = enabled;
        if (enabled || buses) vl.buses = change(vl.buses) & busMask(vl.spec.buses);
      }
      if (ports.length === 0 && vls.length === 0) table.buses = change(table.buses);
    };
  }

  /** Tells the readers, and all that hold the table, that their ports are gone. */
  unload(): void {
    this.table.isReplaced = true;
    for (const feed of this.feeds) feed.invalidate();
  }
}
