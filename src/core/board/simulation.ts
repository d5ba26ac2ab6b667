// Which ports of a board are simulated, and by which generators. Each back end has its own way to run them.
import { effectivePeriodMs } from '../config/model.js';
import type { HandleTable, RunningPort } from '../end-system/table.js';
import { applyPatch, isWritten } from '../signals/codec.js';
import type { GeneratorChange, TablePoints } from '../signals/running-generators.js';
import { AfdxError } from '../support/errors.js';
import { inTurns } from '../support/waiting.js';
import type { SimulatedPort } from './reports.js';
import type { SimulationChange } from './schemas.js';
import { type PreparedPort, SimulationCompiler } from './simulation-compiler.js';

/** One port's part of a start that has been checked. */
export interface PlannedStart {
  port: RunningPort;
  data: Uint8Array;
  generators: GeneratorChange;
  texts: Map<string, string>;
}

export interface Plan {
  /** Those that the starts follow. */
  tables: TablePoints[];
  starts: PlannedStart[];
  stops: RunningPort[];
}

/** Sets a prepared change against the ports as they are now, given their `last` values. It changes nothing. */
export type Planner = (last: (handle: number) => Uint8Array | undefined) => Plan;

function requirePeriodic(port: RunningPort): RunningPort {
  if (effectivePeriodMs(port.vl.spec, port.spec)) return port;
  throw new AfdxError(
    'wrong-port',
    `port ${port.name} is not a sampling port with a period, so it cannot be simulated`,
    'give it a period, or use "afdx send"',
  );
}

/**
 * The rule: a change is prepared in turns, which may take seconds and touches nothing, and is then made in one step,
 * against the ports as they are by then. Say that a table for x takes 2 s to check. A `send --set y=1` in that time is
 * served at once, and y is still 1 when x starts. A push, or a `sim stop` of that port, is served at once too, and the
 * start is then refused whole, so that it cannot undo them.
 */
export class Simulation {
  /** For each simulated port, the text of each signal's generator. */
  private readonly ports = new Map<RunningPort, Map<string, string>>();
  private readonly stopCounts = new Map<RunningPort, number>();
  private tableIds = 0;

  constructor(private readonly table: HandleTable) {}

  async prepare({ start = [], stop = [], set = [], tables = [] }: SimulationChange): Promise<Planner> {
    const portOf = (handle: number): RunningPort => requirePeriodic(this.table.port(handle, 'write'));
    const stops = stop.map(portOf);
    const settings = new Map(start.map((handle) => [portOf(handle), [] as typeof set]));
    for (const setting of set) {
      const port = portOf(setting.handle);
      if (!settings.get(port)?.push(setting)) settings.set(port, [setting]);
    }
    const stopsBefore = [...settings.keys()].map((port) => [port, this.stopCounts.get(port)] as const);
    const requireUndisturbed = (): void => {
      this.table.requireCurrent();
      const [stopped] = stopsBefore.find(([port, count]) => this.stopCounts.get(port) !== count) ?? [];
      if (stopped)
        throw new AfdxError(
          'disabled',
          `"afdx sim stop" stopped port ${stopped.name} while this start was being prepared, so none of it was made`,
          'run the command again if you still want it',
        );
    };
    const compiler = new SimulationCompiler(tables, () => ++this.tableIds);
    const prepared = await inTurns(
      compiler.compile(settings, (port) => this.ports.has(port)),
      requireUndisturbed,
    );
    return (last) => {
      requireUndisturbed();
      const starts = prepared.flatMap((one) => this.planPort(one, last(one.port.handle)) ?? []);
      const used = new Set<number | undefined>();
      for (const { generators } of starts) for (const { generator } of generators.start) used.add(generator.table);
      return { tables: compiler.tables.filter(({ id }) => used.has(id)), starts, stops };
    };
  }

  noteStarted({ port, texts }: PlannedStart): void {
    this.ports.set(port, texts);
  }

  noteStopped(port: RunningPort): void {
    this.ports.delete(port);
    this.stopCounts.set(port, (this.stopCounts.get(port) ?? 0) + 1);
  }

  hasGenerators(port: RunningPort): boolean {
    return Boolean(this.ports.get(port)?.size);
  }

  /** A signal that a client writes loses its generator. With no mask, that is every signal. Returns their names. */
  noteWritten(port: RunningPort, mask: Uint8Array | undefined): string[] | undefined {
    const texts = this.ports.get(port);
    if (!texts?.size) return undefined;
    return port.spec.signals
      .filter((signal) => isWritten(signal, mask) && texts.delete(signal.name))
      .map(({ name }) => name);
  }

  list(): SimulatedPort[] {
    return [...this.ports]
      .sort(([a], [b]) => a.handle - b.handle)
      .map(([port, texts]) => ({
        port: port.name,
        vl: port.vl.spec.id,
        handle: port.handle,
        periodMs: effectivePeriodMs(port.vl.spec, port.spec) ?? 0,
        state: this.table.state(port),
        generators: [...texts].map(([signal, generator]) => ({ signal, generator })),
      }));
  }

  /** A port that is simulated already keeps its `last` value and all its statuses, but for the values that are set. */
  private planPort({ port, given, first }: PreparedPort, last: Uint8Array | undefined): PlannedStart | undefined {
    const running = this.ports.get(port);
    if (!running) return first && { port, ...first };
    if (given.names.length === 0) return undefined;
    const texts = new Map(running);
    const stop = given.names.filter((name) => texts.delete(name));
    for (const [name, text] of given.texts) texts.set(name, text);
    const data = applyPatch(last ?? new Uint8Array(port.spec.size ?? 0), given.constants);
    return { port, data, generators: { stop, start: given.start }, texts };
  }
}
