// Large values as they cross between threads: in pieces of JSON, each small enough to be packed or unpacked between two frames.
import type { SimulationChange } from '../../board/schemas.js';
import type { Configuration } from '../../config/model.js';
import type { Signal } from '../../signals/signal.js';
import { mapInTurns } from '../../support/waiting.js';

export interface Pieces {
  head: Omit<Configuration, 'vls'>;
  /** Each VL without its signals, and then those of each of its ports, a few hundred at a time. */
  parts: Uint8Array[];
}
type Part = { vl: Configuration['vls'][number] } | { port: number; signals: Signal[] };

export interface SimulationPieces {
  head: Pick<SimulationChange, 'start' | 'stop'>;
  set: Uint8Array[];
  /** A table's pieces are in one buffer, and `ends` says where each of them ends. */
  tables: { file: string; length: number; bytes: Uint8Array; ends: number[] }[];
}

const ITEMS_A_PIECE = 256;
const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];
const pack = (value: unknown): Uint8Array => encoder.encode(JSON.stringify(value));
const unpack = (bytes: Uint8Array): unknown => JSON.parse(decoder.decode(bytes));

const slices = <T>(items: readonly T[]): T[][] =>
  Array.from({ length: Math.ceil(items.length / ITEMS_A_PIECE) }, (_, i) =>
    items.slice(i * ITEMS_A_PIECE, (i + 1) * ITEMS_A_PIECE),
  );

export async function toPieces({ vls, ...head }: Configuration): Promise<Pieces> {
  const parts = vls.flatMap((vl): Part[] => [
    { vl: { ...vl, ports: vl.ports.map((port) => ({ ...port, signals: [] })) } },
    ...vl.ports.flatMap(({ signals: all }, port) => slices(all).map((signals) => ({ port, signals }))),
  ]);
  return { head, parts: await mapInTurns(parts, pack) };
}

export async function fromPieces({ head, parts }: Pieces): Promise<Configuration> {
  const vls: Configuration['vls'] = [];
  await mapInTurns(parts, (bytes) => {
    const part = unpack(bytes) as Part;
    if ('vl' in part) vls.push(part.vl);
    else vls.at(-1)?.ports[part.port]?.signals.push(...part.signals);
  });
  return { ...head, vls };
}

export function simulationToPieces({ set = [], tables = [], ...head }: SimulationChange): SimulationPieces {
  return {
    head,
    set: slices(set).map(pack),
    tables: tables.map(({ file, rows }) => {
      const pieces = slices([...rows]).map(pack);
      let end = 0;
      return {
        file,
        length: rows.length,
        bytes: Buffer.concat(pieces),
        ends: pieces.map(({ length }) => (end += length)),
      };
    }),
  };
}

/** Rows are unpacked only as they are read, since millions of live objects would make the collector hold the thread. */
export async function simulationFromPieces({ head, set, tables }: SimulationPieces): Promise<SimulationChange> {
  const settings: NonNullable<SimulationChange['set']> = [];
  await mapInTurns(set, (bytes) => settings.push(...(unpack(bytes) as typeof settings)));
  return {
    ...head,
    set: settings,
    tables: tables.map(({ file, length, bytes, ends }) => ({
      file,
      rows: {
        length,
        *[Symbol.iterator]() {
          for (const [i, end] of ends.entries())
            yield* unpack(bytes.subarray(ends[i - 1] ?? 0, end)) as [number, string][];
        },
      },
    })),
  };
}
