import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { ConfigureOptions } from '../../board/board.js';
import type { Configuration, Speed } from '../../config/model.js';
import type { Signal } from '../../signals/signal.js';
import { AfdxError, type ErrorCode } from '../../support/errors.js';
import { mapInTurns, Serial } from '../../support/waiting.js';
import { type ConfigBodies, ON_THIS_THREAD } from './config-bodies.js';

/** A configuration in pieces, each small enough to be packed or unpacked between two frames. */
interface Pieces {
  head: Omit<Configuration, 'vls'>;
  /** Each VL without its signals, and then those of each of its ports, a few hundred at a time. */
  parts: Uint8Array[];
}
type Part = { vl: Configuration['vls'][number] } | { port: number; signals: Signal[] };

export type Job = { push: Uint8Array } | { pull: Pieces; speedMbps: Speed };
export type Result =
  | { pieces: Pieces; options: ConfigureOptions }
  | { body: Uint8Array }
  | { error: { code: ErrorCode; message: string; hint: string } };

const SIGNALS_A_PART = 256;
/** Starting a thread costs the main one more than a body of this size does. */
const SMALL_BODY = 4096;
const FEW_ITEMS = 50;
const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];

export async function toPieces({ vls, ...head }: Configuration): Promise<Pieces> {
  const parts = vls.flatMap((vl): Part[] => [
    { vl: { ...vl, ports: vl.ports.map((port) => ({ ...port, signals: [] })) } },
    ...vl.ports.flatMap(({ signals }, port) =>
      Array.from({ length: Math.ceil(signals.length / SIGNALS_A_PART) }, (_, i) => ({
        port,
        signals: signals.slice(i * SIGNALS_A_PART, (i + 1) * SIGNALS_A_PART),
      })),
    ),
  ]);
  return { head, parts: await mapInTurns(parts, (part) => encoder.encode(JSON.stringify(part))) };
}

export async function fromPieces({ head, parts }: Pieces): Promise<Configuration> {
  const vls: Configuration['vls'] = [];
  await mapInTurns(parts, (bytes) => {
    const part = JSON.parse(decoder.decode(bytes)) as Part;
    if ('vl' in part) vls.push(part.vl);
    else vls.at(-1)?.ports[part.port]?.signals.push(...part.signals);
  });
  return { ...head, vls };
}

/** The memory that can be handed to the other thread, and need not be copied. */
export const transfersOf = (arrays: Uint8Array[]): ArrayBuffer[] =>
  arrays.flatMap(({ buffer, byteLength }) =>
    buffer instanceof ArrayBuffer && buffer.byteLength === byteLength ? [buffer] : [],
  );

/** Reads and writes configurations on a thread that lasts for one job, from the built worker script at `script`. */
export function threadedConfigBodies(script: URL): ConfigBodies {
  const serial = new Serial();
  const run = (job: Job, arrays: Uint8Array[]): Promise<Result> =>
    serial.run(async () => {
      const worker = new Worker(script, { workerData: job, transferList: transfersOf(arrays) });
      const [result] = (await once(worker, 'message')) as [Result];
      if ('error' in result) throw new AfdxError(result.error.code, result.error.message, result.error.hint);
      return result;
    });
  return {
    async readPush(body) {
      if (body.length <= SMALL_BODY) return ON_THIS_THREAD.readPush(body);
      // Only a body that was joined from parts has its memory to itself, and can be handed over.
      const result = await run({ push: body }, body.length > 65_536 ? [body] : []);
      if (!('pieces' in result)) throw new Error('the thread answered another job');
      return { config: await fromPieces(result.pieces), options: result.options };
    },
    async writePull(config, speedMbps) {
      const items = config.vls.reduce(
        (sum, { ports }) => ports.reduce((n, { signals }) => n + 1 + signals.length, sum + 1),
        0,
      );
      if (items <= FEW_ITEMS) return ON_THIS_THREAD.writePull(config, speedMbps);
      const pull = await toPieces(config);
      const result = await run({ pull, speedMbps }, pull.parts);
      if (!('body' in result)) throw new Error('the thread answered another job');
      return result.body;
    },
  };
}
