import { copyOfFrame, type LiveFrame } from '../../link/live-frame.js';
import { Queue } from '../../support/queue.js';
import { Wakeup } from '../../support/waiting.js';
import { type Batch, type Feed, FRAME_HEADER } from '../board.js';

const MAX_BACKLOG = 131_072;
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;
/** With each frame's header, a batch fits one DAQBIOS packet. */
const BATCH_BYTES = 32_000;

/** A monitor's copy of every frame. One that falls behind loses frames, and is told how many. */
export class FrameFeed implements Feed<LiveFrame> {
  lost = 0;
  private readonly backlog = new Queue<LiveFrame>();
  private bytes = 0;
  private readonly wakeup = new Wakeup();

  constructor(private readonly onClose: () => void) {}

  offer(frame: LiveFrame): void {
    if (this.backlog.length >= MAX_BACKLOG || this.bytes >= MAX_BACKLOG_BYTES) {
      this.lost++;
      return;
    }
    this.backlog.push(copyOfFrame(frame));
    this.bytes += frame.captured;
    this.wakeup.notify();
  }

  async next(max: number, waitMs: number): Promise<Batch<LiveFrame>> {
    await this.wakeup.until(() => this.backlog.length > 0, waitMs);
    const batch: Batch<LiveFrame> = { items: [], lost: this.lost };
    this.lost = 0;
    let room = BATCH_BYTES;
    for (let frame = this.backlog.peek(); frame && batch.items.length < max; frame = this.backlog.peek()) {
      if ((room -= frame.captured + FRAME_HEADER) < 0) break;
      this.backlog.shift();
      this.bytes -= frame.captured;
      batch.items.push(frame);
    }
    return batch;
  }

  close(): Promise<number> {
    this.onClose();
    return Promise.resolve(this.lost);
  }
}
