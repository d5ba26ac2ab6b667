// The recorder and the monitors are given frames in the order of their stamps. On Ethernet, that is not the order in which the
// IOM learns of them, since sent frames come from the transmit thread and received ones from the kernel:
//
//     learned, on a busy host      received 10, received 70, sent 5, sent 40
//     passed on, once both sources have been read up to 80      5, 10, 40, 70
import type { Bus } from '../../frame/addresses.js';
import { copyOfFrame, type LiveFrame } from '../../link/live-frame.js';
import type { Recorder } from '../../link/recorder.js';
import { AfdxError } from '../../support/errors.js';
import { MinHeap } from '../../support/heap.js';
import { Queue } from '../../support/queue.js';
import { Wakeup } from '../../support/waiting.js';
import { type Batch, type Feed, FRAME_HEADER } from '../board.js';

const MAX_MONITORS = 16;
const SORT_EVERY_MS = 10;
/** About a second of the shortest frames on both buses. */
const MOST_HELD = 300_000;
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

export class Taps {
  /** Sorted frames from after this are left out, unless the IOM sends one later, so that both directions end together. */
  private endUs = Infinity;
  /** Each monitor, with the time from which it is given frames. */
  private readonly monitors = new Map<FrameFeed, number>();
  private readonly held = new MinHeap<LiveFrame>();
  private timer: NodeJS.Timeout | undefined = undefined;

  /** With `catchUp`, frames are sorted. It gives a time before which every frame has been added. */
  constructor(
    private readonly clock: () => number,
    private readonly recorder: Recorder | undefined,
    private readonly catchUp: (() => Promise<number>) | undefined,
  ) {}

  monitor(): FrameFeed {
    if (this.monitors.size >= MAX_MONITORS)
      throw new AfdxError('limit-reached', `the IOM already has ${MAX_MONITORS} monitors`, 'end one of them');
    const feed: FrameFeed = new FrameFeed(() => this.monitors.delete(feed));
    this.monitors.set(feed, this.catchUp ? this.clock() : -Infinity);
    return feed;
  }

  add(frame: LiveFrame, isOwn: boolean): void {
    if (!this.recorder && this.monitors.size === 0) return;
    if (!this.catchUp) {
      this.pass(frame);
      return;
    }
    if (isOwn && frame.timeUs > this.endUs) this.endUs = frame.timeUs;
    this.held.push(frame.timeUs, copyOfFrame(frame));
    if (this.held.size > MOST_HELD) this.passUntil(this.held.minKey);
    this.timer ??= setTimeout(this.sort, SORT_EVERY_MS);
  }

  addDrops(bus: Bus, frames: number): void {
    this.recorder?.interfaces.addDrops(bus, frames);
    for (const monitor of this.monitors.keys()) monitor.lost += frames;
  }

  /** The boards are about to stop. What the far end sends after that would make their ports look silent. */
  end(): void {
    this.endUs = this.clock();
  }

  /** Passes on the frames that were held for their order. With Infinity, nothing is held afterwards. */
  passUntil(timeUs: number): void {
    while (this.held.minKey <= (timeUs === Infinity ? timeUs : Math.min(timeUs, this.endUs))) {
      const frame = this.held.pop();
      if (!frame) return;
      if (frame.timeUs <= this.endUs) this.pass(frame);
    }
  }

  private readonly sort = (): void => {
    void this.catchUp?.().then((timeUs) => {
      this.passUntil(timeUs);
      this.timer = this.held.size > 0 ? setTimeout(this.sort, SORT_EVERY_MS) : undefined;
    });
  };

  private pass(frame: LiveFrame): void {
    this.recorder?.add(frame);
    if (this.monitors.size > 0)
      for (const [monitor, fromUs] of this.monitors) if (frame.timeUs >= fromUs) monitor.offer(frame);
  }
}
