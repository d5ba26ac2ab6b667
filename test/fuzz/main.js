// npm run fuzz [-- SECONDS [SEED [TARGET...]]]. The work runs on a thread, so that a hang can be seen from outside it.
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { fuzz } from './fuzz.js';
import { TARGETS } from './targets.js';

const HANG_MS = 10_000;
const MOST_MB = 700;
const BATCH = 200;

async function work({ seconds, seed, names, shared }) {
  const state = new Int32Array(shared, 0, 2);
  const note = (bytes) => {
    state[1] = bytes.copy(new Uint8Array(shared, 8));
    state[0]++;
  };
  const spent = Object.fromEntries((names.length > 0 ? names : Object.keys(TARGETS)).map((name) => [name, 0]));
  for (let round = 0; performance.now() < seconds * 1000; round++) {
    // Each target gets the same share of the time.
    const [name] = Object.entries(spent).reduce((least, entry) => (entry[1] < least[1] ? entry : least));
    const startedAt = performance.now();
    parentPort.postMessage({ name, findings: await fuzz(name, seed + round, BATCH, note) });
    await new Promise(setImmediate);
    spent[name] += performance.now() - startedAt;
  }
  parentPort.postMessage({ finished: true });
}

function watch(names, seconds = 600, seed = Date.now() % 1e9) {
  const shared = new SharedArrayBuffer(1 << 16);
  const state = new Int32Array(shared, 0, 2);
  const [cases, seen] = [{}, new Set()];
  let [progress, progressAt, peakMb] = [0, Date.now(), 0];
  const finish = (failure) => {
    if (failure) console.log(`${failure}, on ${Buffer.from(shared, 8, state[1]).toString('hex')}`);
    console.log(`seed ${seed}, ${seconds} s, ${state[0]} cases, peak ${peakMb} MB, ${seen.size} findings`, cases);
    process.exit(failure || seen.size > 0 ? 1 : 0);
  };
  new Worker(import.meta.filename, { workerData: { seconds, seed, names, shared } })
    .on('error', (error) => finish(error.stack))
    .on('message', ({ name, findings, finished }) => {
      if (finished) finish();
      cases[name] = (cases[name] ?? 0) + BATCH;
      for (const finding of findings) {
        const key = `${name} ${finding.error.replace(/\d+/g, '').slice(0, 80)}`;
        if (!seen.has(key)) console.log(JSON.stringify(finding));
        seen.add(key);
      }
    });
  setInterval(() => {
    if (state[0] !== progress) [progress, progressAt] = [state[0], Date.now()];
    peakMb = Math.max(peakMb, Math.round(process.memoryUsage.rss() / 2 ** 20));
    if (Date.now() - progressAt > HANG_MS) finish('a hang');
    if (peakMb > MOST_MB) finish(`over ${MOST_MB} MB`);
  }, 100);
}

if (isMainThread) watch(process.argv.slice(4), ...process.argv.slice(2, 4).map(Number));
else await work(workerData);
