import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import { AfdxError } from '../../core/support/errors.js';
import { builtFile } from '../../core/support/paths.js';
import { out } from '../process/output.js';
import { type ListingJob, type Piece, Turns } from './turns.js';

/** The first thread's side of a listing that two write. See turns.ts. */
export class SecondWriter {
  readonly turns = new Turns(false);
  private readonly taken = new Int32Array(new SharedArrayBuffer(4));
  private readonly worker: Worker;
  private readonly pieces: AsyncIterator<unknown[], unknown>;

  constructor(job: Omit<ListingJob, 'taken'>) {
    this.worker = new Worker(builtFile('listing-worker.js'), { workerData: { ...job, taken: this.taken } });
    this.pieces = on(this.worker, 'message', { close: ['exit'] });
  }

  /** Writes the other thread's block, if it is due. */
  async catchUp(atEnd = false): Promise<void> {
    for (let isDue = this.turns.settle(atEnd); isDue;) {
      const next = await this.pieces.next();
      if (next.done)
        throw new AfdxError(
          'bad-capture',
          'the capture changed while it was being read',
          'wait until it has been written, or set AFDX_THREADS=1',
        );
      const { bytes, endsBlock } = next.value[0] as Piece;
      Atomics.add(this.taken, 0, 1);
      Atomics.notify(this.taken, 0);
      out.hand(bytes);
      await out.flush();
      isDue = !endsBlock;
    }
  }

  stop(): void {
    void this.worker.terminate();
  }
}
