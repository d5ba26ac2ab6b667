import { UNKNOWN } from '../../frame/datagram.js';

const THREADS = 2;

/** One thread's part of a capture. VLs are dealt out in turn as they first come, which every thread sees alike. */
export class Share {
  /** The thread of each VL, from 1; or 0 until it has come. */
  readonly owners = new Uint8Array(0x10000);
  /** Whether it takes the packets that have no VL. */
  readonly takesTheRest: boolean;
  private dealt = 0;

  /** `thread` counts from 1. */
  constructor(private readonly thread: number) {
    this.takesTheRest = thread === 1;
  }

  takes(vl: number): boolean {
    return vl === UNKNOWN ? this.takesTheRest : (this.owners[vl] ||= 1 + (this.dealt++ % THREADS)) === this.thread;
  }
}
