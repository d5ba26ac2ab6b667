import {
  plainPortId,
  portLabel,
  type Configuration,
  type Direction,
  type PortConfig,
  type VlConfig,
} from '../config/model.js';
import { busMask } from '../frame/addresses.js';
import { AfdxError } from '../support/errors.js';
import { quote, someOf, suggest } from '../support/words.js';
import type { HandleSource } from './handles.js';

export interface RunningVl {
  readonly handle: number;
  /** As configured; `enabled` and `ports` below are what holds now. */
  readonly spec: VlConfig;
  enabled: boolean;
  /** The buses of its own that have not been disabled for it, as a mask. */
  buses: number;
  readonly ports: RunningPort[];
}

export interface RunningPort {
  readonly handle: number;
  readonly name: string;
  readonly spec: PortConfig;
  readonly vl: RunningVl;
  enabled: boolean;
}

/** Those of the ports that have this direction, or all of them if none is given. */
export const inDirection = (ports: RunningPort[], direction: Direction | undefined): RunningPort[] =>
  direction ? ports.filter((port) => port.vl.spec.direction === direction) : ports;

/** A loaded configuration: its VLs and ports by handle and by name, and what is enabled. */
export class HandleTable {
  readonly vls: RunningVl[] = [];
  /** The buses on which the board runs, as a mask. 0 is a disabled board. */
  buses = 0;
  /** The board has been cleared, stopped, or given another configuration. */
  isReplaced = false;
  private readonly byHandle = new Map<number, RunningPort>();
  private readonly byName = new Map<string, RunningPort[]>();

  constructor(
    private readonly base: Configuration,
    private readonly handles: HandleSource,
  ) {
    handles.startConfiguration();
    for (const vl of base.vls) this.addVl(vl);
  }

  get ports(): RunningPort[] {
    return this.vls.flatMap((vl) => vl.ports);
  }

  addVl(spec: VlConfig): RunningVl {
    const vl: RunningVl = {
      handle: this.handles.next(),
      spec,
      enabled: spec.enabled,
      buses: busMask(spec.buses),
      ports: [],
    };
    this.vls.push(vl);
    for (const port of spec.ports) this.addPort(vl, port);
    return vl;
  }

  addPort(vl: RunningVl, spec: PortConfig): RunningPort {
    const port = { handle: this.handles.next(), name: portLabel(vl.spec, spec), spec, vl, enabled: spec.enabled };
    vl.ports.push(port);
    this.byHandle.set(port.handle, port);
    for (const key of new Set([port.name, `${vl.spec.id}:${spec.idText ?? spec.id}`])) {
      const sameKey = this.byName.get(key) ?? [];
      sameKey.push(port);
      this.byName.set(key, sameKey);
    }
    return port;
  }

  /** The configuration as it runs now, or as it would with the `changed` VLs and ports enabled. */
  configuration(changed?: ReadonlySet<object>): Configuration {
    const enabled = (item: RunningVl | RunningPort): boolean => item.enabled || (changed?.has(item) ?? false);
    const vls = this.vls.map((vl) => ({
      ...vl.spec,
      enabled: enabled(vl),
      ports: vl.ports.map((port) => ({ ...port.spec, enabled: enabled(port) })),
    }));
    return { ...this.base, vls };
  }

  /** The same without signals, which no change to a running board affects, and which take long to check. */
  outline(changed?: ReadonlySet<object>): Configuration {
    const config = this.configuration(changed);
    for (const { ports } of config.vls) for (const port of ports) port.signals = [];
    return config;
  }

  /** The buses on which a VL runs now, as a mask. */
  activeBuses(vl: RunningVl): number {
    return vl.enabled ? vl.buses & this.buses : 0;
  }

  port(handle: number, direction?: Direction): RunningPort {
    const port = this.byHandle.get(handle);
    if (!port) throw configReplaced();
    if (direction && port.vl.spec.direction !== direction) throw wrongDirection(port);
    return port;
  }

  /** The ports that a name or VLID:PORTID means: one at most in each direction. */
  find(name: string, direction?: Direction): RunningPort[] {
    const found = this.byName.get(name) ?? this.byName.get(plainPortId(name)) ?? [];
    if (!found[0]) {
      const names = new Set(inDirection(this.ports, direction).map((port) => port.name));
      throw new AfdxError(
        'unknown-port',
        `the board has no port ${quote(name)}`,
        suggest(name, names, 'list the ports with "afdx status"'),
      );
    }
    const wanted = inDirection(found, direction);
    if (wanted.length === 0) throw wrongDirection(found[0]);
    if (new Set(wanted.map((port) => port.vl.spec.direction)).size < wanted.length) {
      const choices = someOf(wanted.map((port) => `${port.vl.spec.id}:${port.spec.idText ?? port.spec.id}`));
      throw new AfdxError(
        'wrong-port',
        `${quote(name)} could be any of the ports ${choices}`,
        'use VLID:PORTID, or give each port a name of its own',
      );
    }
    return wanted;
  }

  findVls(id: number): RunningVl[] {
    const vls = this.vls.filter((vl) => vl.spec.id === id);
    if (vls.length === 0)
      throw new AfdxError('unknown-vl', `the board has no VL ${id}`, 'list the VLs with "afdx config show"');
    return vls;
  }

  vlState(vl: RunningVl): Exclude<PortState, 'port-disabled'> {
    if (this.buses === 0) return 'board-disabled';
    if (!vl.enabled) return 'vl-disabled';
    return this.activeBuses(vl) === 0 ? 'bus-disabled' : 'running';
  }

  state(port: RunningPort): PortState {
    const state = this.vlState(port.vl);
    return state === 'running' && !port.enabled ? 'port-disabled' : state;
  }

  requireCurrent(): void {
    if (this.isReplaced) throw configReplaced();
  }

  requireEnabled(): void {
    if (this.buses === 0) throw new AfdxError('disabled', 'the board is disabled', 'run "afdx enable"');
  }

  requireRunning(port: RunningPort): void {
    const state = this.state(port);
    if (state === 'running') return;
    this.requireEnabled();
    const { id, buses } = port.vl.spec;
    if (state === 'port-disabled')
      throw new AfdxError('disabled', `port ${port.name} is disabled`, `run "afdx enable ${port.name}"`);
    if (state === 'vl-disabled' || port.vl.buses === 0) {
      throw new AfdxError('disabled', `VL ${id} of port ${port.name} is disabled`, `run "afdx enable --vl ${id}"`);
    }
    throw new AfdxError('disabled', `no bus of port ${port.name} is enabled`, `run "afdx enable --bus ${buses}"`);
  }
}

export const PORT_STATES = ['running', 'port-disabled', 'vl-disabled', 'bus-disabled', 'board-disabled'] as const;
export type PortState = (typeof PORT_STATES)[number];

export function configReplaced(): AfdxError {
  return new AfdxError(
    'config-replaced',
    "the board's configuration was replaced or cleared meanwhile",
    'run the command again',
  );
}

function wrongDirection({ name, vl }: RunningPort): AfdxError {
  const reads = vl.spec.direction === 'read';
  const message = `port ${name} is a ${vl.spec.direction} port, so it cannot ${reads ? 'send' : 'receive'}`;
  return new AfdxError('wrong-port', message, `use a ${reads ? 'write' : 'read'} port: "afdx status" lists them`);
}
