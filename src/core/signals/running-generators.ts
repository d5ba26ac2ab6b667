import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { type Generator, MovingSignal } from './generators.js';
import type { Signal } from './signal.js';

export interface GeneratorStart {
  signal: Signal;
  generator: Generator;
}

/** What changes in a port's generators when it is written to. */
export interface GeneratorChange {
  /** By the signals' names. */
  stop: string[];
  start: GeneratorStart[];
}

/** A generator's table, checked and turned into numbers. */
export interface TablePoints {
  id: number;
  points: Float64Array<ArrayBuffer>;
}

/** There is only one, since a thread with no event loop never finishes closing a port, and would keep each for good. */
let closedPort: MessagePort | undefined;

/** Frees memory now: a buffer that is transferred to a closed port has no owner left. */
function free({ buffer }: TablePoints['points']): void {
  if (!closedPort) (closedPort = new MessageChannel().port1).close();
  closedPort.postMessage(undefined, [buffer]);
}

/**
 * Starts and stops a board's generators, and holds their tables. The rule: a table is held once, and is freed as soon as
 * no signal follows it. If x and y follow one table of 1.6 MB, a constant for x frees nothing, and a constant for y then
 * frees it. The transmit thread makes so little garbage that its collector would leave dozens of old tables standing.
 */
export class RunningGenerators {
  private readonly tables = new Map<number | undefined, { points: TablePoints['points']; users: number }>();

  addTable({ id, points }: TablePoints): void {
    this.tables.set(id, { points, users: 0 });
  }

  start({ signal, generator }: GeneratorStart): MovingSignal {
    const table = this.tables.get(generator.table);
    if (table) table.users++;
    return new MovingSignal(signal, generator, table?.points);
  }

  /** Stops the named signals, or all, and returns those that go on. */
  stop(moving: readonly MovingSignal[], names?: readonly string[]): MovingSignal[] {
    const named = names && new Set(names);
    const stops = ({ signal }: MovingSignal): boolean => named?.has(signal.name) ?? true;
    for (const { table: id } of moving.filter(stops)) {
      const table = this.tables.get(id);
      if (!table || --table.users > 0) continue;
      free(table.points);
      this.tables.delete(id);
    }
    return moving.filter((signal) => !stops(signal));
  }

  /** For when the ports themselves are gone. */
  clear(): void {
    for (const { points } of this.tables.values()) free(points);
    this.tables.clear();
  }
}
