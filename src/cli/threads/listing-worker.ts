// The second thread of a listing. See turns.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { openCaptures, readThrough } from '../../core/analysis/read.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { listingDissector } from '../../core/records/selection.js';
import { AfdxError } from '../../core/support/errors.js';
import { Listing, listsMessages } from '../listing.js';
import { out } from '../process/output.js';
import { type ListingJob, type Piece, Turns } from './turns.js';

/** It waits once it is this many pieces ahead, so that a slow reader holds it back too. */
const MOST_AHEAD = 6;

const { paths, flags, options, taken } = workerData as ListingJob;
const { dissector } = listingDissector(paths.length, options, listsMessages(flags));
const turns = new Turns(true);
const listing = new Listing(dissector, flags, undefined, turns);
// The first thread writes any titles.
out.take();
let sent = 0;

function send(endsBlock: boolean): void {
  const bytes = out.take();
  if (bytes.length === 0 && !endsBlock) return;
  for (let seen; sent - (seen = Atomics.load(taken, 0)) >= MOST_AHEAD;) Atomics.wait(taken, 0, seen);
  parentPort?.postMessage({ bytes, endsBlock } satisfies Piece, [bytes.buffer]);
  sent++;
}

const consumer = {
  add: listing.add.bind(listing),
  flush(): Promise<void> {
    if (turns.settle() || out.isFull) send(turns.isBlockFull);
    return Promise.resolve();
  },
};
// The first thread meets any damage in the file too, and reports it.
await readThrough(
  await openCaptures(inputsOf(paths), options),
  dissector,
  consumer,
  new AbortController().signal,
).catch((error: unknown) => {
  if (!(error instanceof AfdxError)) throw error;
});
if (turns.settle(true)) send(true);
