// Writing a listing costs as much as working it out. So two threads each work all of it out, and take turns to write a block
// of its records. The second sends its blocks to the first, which puts them in their place.
import type { CaptureOptions } from '../../core/analysis/read.js';
import type { ListingValues } from '../listing.js';

const BLOCK = 4096;

export interface ListingJob {
  paths: string[];
  flags: ListingValues;
  options: CaptureOptions;
  /** How many pieces the first thread has taken. */
  taken: Int32Array;
}

/** Some of the second thread's output. */
export interface Piece {
  bytes: Uint8Array;
  endsBlock: boolean;
}

/** Counts a listing's records for one of the two threads. */
export class Turns {
  /** Whether the latest record's block is the second thread's, and whether that has yet to change hands. */
  private isSeconds = false;
  private isOwed = false;
  private inBlock = 0;

  constructor(private readonly isSecond: boolean) {}

  get isBlockFull(): boolean {
    return this.inBlock === BLOCK;
  }

  /** True once for each of the second thread's blocks: when it is full, or at the end of the listing. */
  settle(atEnd = false): boolean {
    const isDue = this.isOwed && (atEnd || this.isBlockFull);
    if (isDue) this.isOwed = false;
    return isDue;
  }

  /** Counts a record. True if it is this thread's to write. */
  take(): boolean {
    if (this.isBlockFull) [this.inBlock, this.isSeconds] = [0, !this.isSeconds];
    this.inBlock++;
    this.isOwed = this.isSeconds;
    return this.isSeconds === this.isSecond;
  }
}
