// The second thread of a check or of statistics. See handover.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { readSecondShare } from './second-share.js';
import type { Job } from './two-threads.js';

parentPort?.postMessage(await readSecondShare(workerData as Job));
