// Which ports of a board are simulated, and by which generators. Each back end has its own way to run them.
import { effectivePeriodMs } from '../config/model.js';
import type { HandleTable, RunningPort } from '../end-system/table.js';
import { applyPatch, buildPatch, valueAsSent } from '../signals/codec.js';
import { badValue } from '../signals/field.js';
import { type GeneratorChange, parseGenerator, type Tables, wavePeriodS } from '../signals/generators.js';
import { findSignal } from '../signals/names.js';
import { bitSpan, isNumeric, type Signal } from '../signals/signal.js';
import { AfdxError } from '../support/errors.js';
import type { SimulatedPort } from './reports.js';
import type { SimulationChange } from './schemas.js';

/** One port's part of a start that has been checked. */
export interface PlannedStart {
  port: RunningPort;
  data: Uint8Array;
  generators: GeneratorChange;
  texts: Map<string, string>;
}

/** Each signal at its initial value or at zero, and marked normal. */
function restingPayload({ name, spec }: RunningPort): Uint8Array {
  const values = spec.signals.flatMap((signal) => {
    // With a bias, zero is not a raw 0, which stays only where zero cannot be sent.
    const value =
      signal.initial ?? (isNumeric(signal) && signal.bias && valueAsSent(signal, '0') !== undefined ? '0' : undefined);
    return value === undefined ? [] : { name: signal.name, value };
  });
  const signals = spec.signals.map((signal) => ({ ...signal, min: undefined, max: undefined }));
  const statuses = signals.flatMap((signal) =>
    signal.status === undefined ? [] : { name: signal.name, value: 'normal' },
  );
  return applyPatch(new Uint8Array(spec.size ?? 0), buildPatch({ name, signals }, values, statuses));
}

function isWritten(signal: Signal, mask: Uint8Array | undefined): boolean {
  const { from } = bitSpan(signal);
  return !mask || ((mask[from >> 3] ?? 0) & (0x80 >> (from & 7))) !== 0;
}

function requirePeriodic(port: RunningPort): RunningPort {
  if (effectivePeriodMs(port.vl.spec, port.spec)) return port;
  throw new AfdxError(
    'wrong-port',
    `port ${port.name} is not a sampling port with a period, so it cannot be simulated`,
    'give it a period, or use "afdx send"',
  );
}

export class Simulation {
  /** For each simulated port, the text of each signal's generator. */
  private readonly ports = new Map<RunningPort, Map<string, string>>();

  constructor(private readonly table: HandleTable) {}

  /** Checks a change whole, and changes nothing. A port that is simulated already keeps its `last` value, but for what is set. */
  plan(
    { start = [], stop = [], set = [], tables = [] }: SimulationChange,
    last: (handle: number) => Uint8Array | undefined,
  ): { starts: PlannedStart[]; stops: RunningPort[] } {
    const portOf = (handle: number): RunningPort => requirePeriodic(this.table.port(handle, 'write'));
    const settings = new Map(start.map((handle) => [handle, new Map<string, string>()]));
    for (const { handle, signal, generator } of set)
      settings.set(handle, (settings.get(handle) ?? new Map<string, string>()).set(signal, generator));
    const rows: Tables = new Map(tables.map((table) => [table.file, table.rows]));
    const starts = [...settings].flatMap(([handle, given]) => {
      const port = portOf(handle);
      return this.ports.has(port) && given.size === 0 ? [] : this.planPort(port, given, rows, last(handle));
    });
    return { starts, stops: stop.map(portOf) };
  }

  noteStarted({ port, texts }: PlannedStart): void {
    this.ports.set(port, texts);
  }

  noteStopped(port: RunningPort): void {
    this.ports.delete(port);
  }

  /** A signal that a client writes loses its generator. With no mask, that is every signal. */
  noteWritten(port: RunningPort, mask: Uint8Array | undefined): GeneratorChange | undefined {
    const texts = this.ports.get(port);
    if (!texts?.size) return undefined;
    const stop = port.spec.signals
      .filter((signal) => isWritten(signal, mask) && texts.delete(signal.name))
      .map(({ name }) => name);
    return { stop, start: [] };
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

  private planPort(
    port: RunningPort,
    given: Map<string, string>,
    tables: Tables,
    last: Uint8Array | undefined,
  ): PlannedStart {
    const { signals } = port.spec;
    const running = this.ports.get(port);
    const configured = signals.flatMap(({ name, generator }) =>
      running || generator === undefined ? [] : [[name, generator] as const],
    );
    const texts = new Map(running);
    const generators: GeneratorChange = { stop: [], start: [] };
    const constants: { name: string; value: string }[] = [];
    const statuses: typeof constants = [];
    for (const [name, text] of new Map([...configured, ...given])) {
      const signal = findSignal(signals, name, port.name);
      const generator = parseGenerator(signal, text, tables);
      if (texts.delete(name)) generators.stop.push(name);
      if (signal.status !== undefined) statuses.push({ name, value: 'normal' });
      if (generator) {
        const periodMs = effectivePeriodMs(port.vl.spec, port.spec) ?? 0;
        if (1000 * wavePeriodS(generator) < 2 * periodMs)
          throw badValue(
            signal,
            text,
            `is too fast for frames that leave every ${periodMs} ms`,
            `give it a period of at least ${2 * periodMs}ms`,
          );
        generators.start.push({ signal, generator });
        texts.set(name, text.trim());
      } else constants.push({ name, value: text });
    }
    const data = applyPatch(
      (running && last) ?? restingPayload(port),
      buildPatch({ name: port.name, signals }, constants, statuses),
    );
    return { port, data, generators, texts };
  }
}
