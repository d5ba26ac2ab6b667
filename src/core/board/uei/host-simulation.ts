import { effectivePeriodMs } from '../../config/model.js';
import type { RunningPort } from '../../end-system/table.js';
import type { MovingSignal } from '../../signals/generators.js';
import { type GeneratorChange, RunningGenerators } from '../../signals/running-generators.js';
import { messageOf } from '../../support/errors.js';
import { copyOf } from '../../support/values.js';
import { type Serial, sleep } from '../../support/waiting.js';
import type { SimulatedPort } from '../reports.js';
import type { SimulationChange } from '../schemas.js';
import { type Plan, Simulation } from '../simulation.js';
import { unsupported } from './bridge.js';
import type { Device } from './device.js';

const LONGEST_SLEEP_MS = 10;

/**
 * A simulation on a real board, which repeats each value by itself. The host writes a new one about once a period, so a value
 * may leave twice or not at all. That is true enough to a curve, and not to a counter.
 */
export class HostSimulation {
  private readonly simulation: Simulation;
  private readonly generators = new RunningGenerators();
  private readonly moving = new Map<RunningPort, { signals: MovingSignal[]; dueMs: number; failure?: string }>();
  /** The library can end a port's repeats only by disabling it. A start enables these again. */
  readonly stopped = new Set<RunningPort>();
  private looping = false;

  constructor(
    private readonly device: Device,
    private readonly changes: Serial,
    private readonly enable: (ports: number[], enabled: boolean) => Promise<void>,
  ) {
    this.simulation = new Simulation(device.loaded.table);
  }

  /** The preparation takes no place among the board's `changes`, so other clients and the running generators go on. */
  async change(change: SimulationChange): Promise<SimulatedPort[]> {
    const plan = await this.simulation.prepare(change);
    return this.changes.run(() => this.make(plan((handle) => this.device.last.get(handle))));
  }

  /** The payload to write when a client sends `data`, with the generators that it leaves running worked out afresh. */
  noteWritten(port: RunningPort, data: Uint8Array, mask?: Uint8Array): Uint8Array {
    const stop = this.simulation.noteWritten(port, mask);
    if (stop) this.apply(port, { stop, start: [] });
    return stop ? this.filled(port, data) : data;
  }

  private async make({ tables, starts, stops }: Plan): Promise<SimulatedPort[]> {
    const { simulation, device, stopped } = this;
    for (const { port, generators } of starts) {
      if (!stopped.has(port)) device.loaded.table.requireRunning(port);
      if (generators.start.some(({ generator }) => generator.kind === 'counter'))
        throw unsupported(`a counter on port ${port.name} (sim)`, 'the host cannot change a value for each frame');
    }
    for (const table of tables) this.generators.addTable(table);
    for (const start of starts) {
      simulation.noteStarted(start);
      this.apply(start.port, start.generators);
    }
    for (const { port, data } of starts) {
      if (stopped.delete(port)) await this.enable([port.handle], true);
      await device.write(port, this.filled(port, data));
    }
    for (const port of stops.filter(({ enabled }) => enabled)) {
      await this.enable([port.handle], false);
      stopped.add(port);
    }
    for (const port of stops) {
      simulation.noteStopped(port);
      this.generators.stop(this.moving.get(port)?.signals ?? []);
      this.moving.delete(port);
    }
    if (!this.looping) void this.loop();
    return simulation
      .list()
      .map((port) => ({ ...port, failure: this.moving.get(device.loaded.table.port(port.handle))?.failure }));
  }

  private apply(port: RunningPort, { stop, start }: GeneratorChange): void {
    const { generators } = this;
    const started = start.map((one) => generators.start(one));
    const signals = generators.stop(this.moving.get(port)?.signals ?? [], stop).concat(started);
    if (signals.length > 0) this.moving.set(port, { signals, dueMs: performance.now() });
    else this.moving.delete(port);
  }

  private filled(port: RunningPort, data: Uint8Array): Uint8Array {
    const payload = copyOf(data);
    for (const signal of this.moving.get(port)?.signals ?? []) signal.fill(payload, 1000 * performance.now());
    return payload;
  }

  private async loop(): Promise<void> {
    const { device, moving } = this;
    this.looping = true;
    while (moving.size > 0 && !device.loaded.table.isReplaced) {
      await sleep(Math.min(LONGEST_SLEEP_MS, ...[...moving.values()].map(({ dueMs }) => dueMs - performance.now())));
      for (const [port, state] of [...moving]) {
        if (state.dueMs > performance.now()) continue;
        state.dueMs = Math.max(performance.now(), state.dueMs + (effectivePeriodMs(port.vl.spec, port.spec) ?? 0));
        const write = async (): Promise<void> => {
          const last = device.last.get(port.handle);
          if (last && device.loaded.table.state(port) === 'running') await device.write(port, this.filled(port, last));
        };
        state.failure = await this.changes.run(write).then(() => undefined, messageOf);
      }
    }
    this.looping = false;
  }
}
