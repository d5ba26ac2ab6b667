import { once } from 'node:events';
import type { ConfigureOptions } from '../../board/board.js';
import type { Speed } from '../../config/model.js';
import { AfdxError, type ErrorCode } from '../../support/errors.js';
import { startThread } from '../../support/threads.js';
import { Serial } from '../../support/waiting.js';
import { type ConfigBodies, ON_THIS_THREAD } from './config-bodies.js';
import { fromPieces, type Pieces, simulationFromPieces, type SimulationPieces, toPieces } from './config-pieces.js';

export type Job = { push: Uint8Array } | { pull: Pieces; speedMbps: Speed } | { simulation: Uint8Array };
export type Result =
  | { pieces: Pieces; options: ConfigureOptions }
  | { body: Uint8Array }
  | { change: SimulationPieces }
  | { error: { code: ErrorCode; message: string; hint: string } };

/** Starting a thread costs the main one more than a body of this size does. */
const SMALL_BODY = 4096;
const FEW_ITEMS = 50;
/** JSON is read much faster than XML is. */
const SMALL_SIMULATION = 131_072;

/** The memory that can be handed to the other thread, and need not be copied. */
export const transfersOf = (arrays: Uint8Array[]): ArrayBuffer[] =>
  arrays.flatMap(({ buffer, byteLength }) =>
    buffer instanceof ArrayBuffer && buffer.byteLength === byteLength ? [buffer] : [],
  );

/** Reads and writes large bodies on a thread that lasts for one job, from the built worker script at `script`. */
export function threadedConfigBodies(script: URL): ConfigBodies {
  const serial = new Serial();
  const run = (job: Job, arrays: Uint8Array[]): Promise<Result> =>
    serial.run(async () => {
      const worker = startThread(script, { workerData: job, transferList: transfersOf(arrays) });
      const answer = once(worker, 'message');
      // An IOM that has been stopped must not wait for the job to end.
      worker.unref();
      const [result] = (await answer) as [Result];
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
    async readSimulation(body) {
      if (body.length <= SMALL_SIMULATION) return ON_THIS_THREAD.readSimulation(body);
      const result = await run({ simulation: body }, [body]);
      if (!('change' in result)) throw new Error('the thread answered another job');
      return simulationFromPieces(result.change);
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
