import { afterAll, beforeAll, describe } from 'vitest';
import { startIom } from '../support/cli.js';
import { boardContract } from '../support/contract.js';
import { clientPool } from '../support/local-iom.js';

// Run by scripts/test-hardware.js, never by npm test.

const targets = JSON.parse(process.env.AFDX_HARDWARE);
const pool = clientPool();
const ioms = new Map();
const boards = [];

beforeAll(async () => {
  for (const { host, dev } of targets) {
    if (!ioms.has(host))
      ioms.set(host, await startIom(['--uei', host], { env: { AFDX_CACHE_DIR: process.env.AFDX_CACHE_DIR } }));
    boards.push(await pool.connect(ioms.get(host).address, dev));
  }
});
afterAll(async () => {
  await pool.close();
  for (const iom of ioms.values()) await iom.stop();
});

describe('real boards', () =>
  boardContract(() => ({ sender: boards[0], receiver: boards[1] }), { traffic: targets.length > 1 }));
