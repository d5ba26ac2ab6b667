// Checks the texts and tables of a simulation's start, and turns them into payloads and numbers.
import { effectivePeriodMs } from '../config/model.js';
import type { RunningPort } from '../end-system/table.js';
import { applyPatch, buildPatch, type NamedValue, type Patch, payloadInSteps, valueAsSent } from '../signals/codec.js';
import { badValue } from '../signals/field.js';
import {
  parseGenerator,
  tableFileOf,
  tableKey,
  tablePoints,
  type TableRows,
  wavePeriodS,
} from '../signals/generators.js';
import { findSignal } from '../signals/names.js';
import type { GeneratorChange, GeneratorStart, TablePoints } from '../signals/running-generators.js';
import { isNumeric, type Signal, STATUS_BYTES } from '../signals/signal.js';
import { copyOf } from '../support/values.js';
import type { Steps } from '../support/waiting.js';
import type { SimulationChange } from './schemas.js';

type Settings = readonly { signal: string; generator: string }[];

/** Settings for some signals of one port. */
interface Compiled {
  names: string[];
  /** It holds values only, and no status. */
  constants: Patch;
  start: GeneratorStart[];
  /** Of the generators in `start`, by their signals' names. */
  texts: Map<string, string>;
}

export interface PreparedPort {
  port: RunningPort;
  given: Compiled;
  /** For a port that is not simulated yet: its resting values, its configured generators and the given ones. */
  first?: { data: Uint8Array; generators: GeneratorChange; texts: Map<string, string> };
}

/** Each signal at its initial value or at zero, and marked normal. */
function restingPayload(configured: readonly Signal[]): Uint8Array {
  const values = configured.flatMap((signal) => {
    // With a bias, zero is not a raw 0, which stays only where zero cannot be sent.
    const value =
      signal.initial ?? (isNumeric(signal) && signal.bias && valueAsSent(signal, '0') !== undefined ? '0' : undefined);
    return value === undefined ? [] : { name: signal.name, value };
  });
  const signals = configured.map((signal) => ({ ...signal, min: undefined, max: undefined }));
  const payload = buildPatch({ name: '', signals }, values, []).data;
  for (const { status } of signals) if (status !== undefined) payload[status] = STATUS_BYTES.normal;
  return payload;
}

/** What the transmitter needs of a signal. Labels alone could be a hundred times as much. */
const layoutOf = ({ name, type, offset, bit, bits, scale, bias }: Signal): Signal => ({
  name,
  type,
  offset,
  bit,
  bits,
  scale,
  bias,
});

/** It serves one change. Signals that read a table in the same way share its points. */
export class SimulationCompiler {
  private readonly rows: Map<string | undefined, TableRows>;
  private readonly tablesByKey = new Map<string, TablePoints>();

  constructor(
    files: NonNullable<SimulationChange['tables']>,
    private readonly nextTableId: () => number,
  ) {
    this.rows = new Map(files.map(({ file, rows }) => [file, rows]));
  }

  get tables(): TablePoints[] {
    return [...this.tablesByKey.values()];
  }

  *compile(
    settings: ReadonlyMap<RunningPort, Settings>,
    isSimulated: (port: RunningPort) => boolean,
  ): Steps<PreparedPort[]> {
    const prepared: PreparedPort[] = [];
    for (const [port, set] of settings) {
      const texts = new Map(set.map(({ signal, generator }) => [signal, generator]));
      const given = yield* this.compileSignals(port, texts);
      if (isSimulated(port)) prepared.push({ port, given });
      else {
        const configured = port.spec.signals.flatMap(({ name, generator }) =>
          generator === undefined ? [] : [[name, generator] as const],
        );
        const all = yield* this.compileSignals(port, new Map([...configured, ...texts]));
        const resting = yield* payloadInSteps(port.spec.signals, restingPayload);
        const data = applyPatch(copyOf(resting, 0, port.spec.size), all.constants);
        prepared.push({ port, given, first: { data, generators: { stop: [], start: all.start }, texts: all.texts } });
      }
      yield;
    }
    return prepared;
  }

  private *compileSignals(port: RunningPort, given: ReadonlyMap<string, string>): Steps<Compiled> {
    const { signals } = port.spec;
    const periodMs = effectivePeriodMs(port.vl.spec, port.spec) ?? 0;
    const start: GeneratorStart[] = [];
    const texts = new Map<string, string>();
    const values: NamedValue[] = [];
    for (const [name, text] of given) {
      yield;
      const signal = findSignal(signals, name, port.name);
      const generator = parseGenerator(signal, text);
      if (!generator) {
        values.push({ name, value: text });
        continue;
      }
      if (1000 * wavePeriodS(generator) < 2 * periodMs)
        throw badValue(
          signal,
          text,
          `is too fast for frames that leave every ${periodMs} ms`,
          `give it a period of at least ${2 * periodMs}ms`,
        );
      if (generator.kind === 'table') generator.table = yield* this.compileTable(signal, text.trim());
      start.push({ signal: layoutOf(signal), generator });
      texts.set(name, text.trim());
    }
    const constants = buildPatch({ name: port.name, signals }, values, []);
    for (const { status } of signals) if (status !== undefined) constants.mask[status] = 0;
    return { names: [...given.keys()], constants, start, texts };
  }

  /** Returns the id of the table's points. */
  private *compileTable(signal: Signal, text: string): Steps<number> {
    const file = tableFileOf(text);
    const rows = this.rows.get(file);
    if (file === undefined || !rows)
      throw badValue(signal, text, 'names a file that the client has not read', 'send its rows');
    const key = tableKey(signal, file);
    const table = this.tablesByKey.get(key) ?? {
      id: this.nextTableId(),
      points: yield* tablePoints(signal, text, rows),
    };
    this.tablesByKey.set(key, table);
    return table.id;
  }
}
