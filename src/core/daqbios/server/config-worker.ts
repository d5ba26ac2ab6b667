import { constants, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { ifPossible, toAfdxError } from '../../support/errors.js';
import { asBuffer } from '../../support/values.js';
import { readPush, readSimulation, writePull } from './config-bodies.js';
import { fromPieces, simulationToPieces, toPieces } from './config-pieces.js';
import { transfersOf, type Job, type Result } from './config-thread.js';

// The thread that reads or writes one large body.

async function work(job: Job): Promise<[Result, Uint8Array[]]> {
  if ('pull' in job) {
    const body = writePull(await fromPieces(job.pull), job.speedMbps);
    return [{ body }, [body]];
  }
  if ('simulation' in job) {
    const change = simulationToPieces(readSimulation(asBuffer(job.simulation)));
    return [{ change }, [...change.set, ...change.tables.map(({ bytes }) => bytes)]];
  }
  const { config, options } = await readPush(asBuffer(job.push));
  const pieces = await toPieces(config);
  return [{ pieces, options }, pieces.parts];
}

// On Linux a priority belongs to one thread. Elsewhere this would slow the whole IOM. It fails if ours is lower already.
if (process.platform === 'linux') ifPossible(() => setPriority(constants.priority.PRIORITY_BELOW_NORMAL));
try {
  const [result, arrays] = await work(workerData as Job);
  parentPort?.postMessage(result, transfersOf(arrays));
} catch (error) {
  const { code, message, hint } = toAfdxError(error);
  parentPort?.postMessage({ error: { code, message, hint } } satisfies Result);
}
