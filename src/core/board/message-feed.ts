import type { Listener, PortBuffer } from '../end-system/inbox.js';
import type { Message } from '../end-system/message.js';
import { configReplaced } from '../end-system/table.js';
import { MinHeap } from '../support/heap.js';
import { Queue } from '../support/queue.js';
import { Wakeup } from '../support/waiting.js';
import { EVENT_BUFFER, MESSAGE_OVERHEAD, type Batch, type Feed } from './board.js';
import { Loan } from './loan.js';
import type { ReadOptions } from './schemas.js';

/** What is kept for one slow reader: 440 ms of the smallest messages at 100 Mbit/s. */
const MAX_BACKLOG = 65_536;
const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

/**
 * Reads ports in the order of arrival. There are three kinds of reader:
 *
 * - A plain reader (`recv`) takes queuing messages from the ports' queues, which it shares with other readers.
 * - A tail (`aevent tail`) is given every message, as is each other tail, and the queues stay empty meanwhile.
 * - A watcher (`expect`) is shown every message, and takes from a queue only those that no other reader has taken by
 * then.
 *
 * Sampling values, and what tails and watchers are given, gather in a backlog of the feed's own.
 */
export class MessageFeed implements Feed<Message>, Listener {
  readonly tails: boolean;
  readonly watches: boolean;
  private readonly buffers: Map<number, PortBuffer>;
  private readonly backlog = new Queue<Message>();
  private backlogBytes = 0;
  private backlogSinceMs = 0;
  /** Ports that may have queued messages. */
  private readonly portsWithQueue = new Set<PortBuffer>();
  private readonly lost = new Map<PortBuffer, number>();
  /** For a watcher: the messages of its backlog that found their queue full. */
  private readonly overflowed = new Map<PortBuffer, Set<Message>>();
  private readonly loan: Loan;
  private readonly wakeup = new Wakeup();
  private state: 'open' | 'closed' | 'stale' = 'open';

  constructor(
    buffers: PortBuffer[],
    private readonly options: ReadOptions,
    private readonly clock: () => number,
    private readonly onClose: () => void,
  ) {
    this.tails = options.tail !== undefined;
    this.watches = !this.tails && options.watch === true;
    this.buffers = new Map(buffers.map((buffer) => [buffer.port.handle, buffer]));
    this.loan = new Loan((handle) => this.buffers.get(handle));
    const waiting = [...this.buffers.values()].flatMap((buffer) => this.collect(buffer));
    for (const message of waiting.sort((a, b) => a.order - b.order)) this.keep(message);
    for (const buffer of this.buffers.values()) buffer.listen(this);
  }

  /** Adds a message to the backlog. If that is full, it counts the message as lost to this reader, and gives false. */
  offer(message: Message): boolean {
    const buffer = this.buffers.get(message.handle);
    if (this.backlog.length < MAX_BACKLOG && this.backlogBytes < MAX_BACKLOG_BYTES) {
      if (this.watches && buffer?.isFull)
        this.overflowed.set(buffer, (this.overflowed.get(buffer) ?? new Set<Message>()).add(message));
      this.keep(message);
      this.wakeup.notify();
      return true;
    }
    if (buffer) this.lost.set(buffer, (this.lost.get(buffer) ?? 0) + 1);
    return false;
  }

  onQueued(buffer: PortBuffer): void {
    if (this.tails || this.watches) return;
    this.portsWithQueue.add(buffer);
    this.wakeup.notify();
  }

  /** The ports are gone. */
  invalidate(): void {
    this.state = 'stale';
    this.wakeup.notify();
  }

  async next(max: number, waitMs: number): Promise<Batch<Message>> {
    this.loan.acknowledge();
    const deadline = performance.now() + waitMs;
    for (;;) {
      if (this.state === 'closed') return { items: [], lost: 0 };
      const dueInMs = this.dueInMs(max);
      if (dueInMs <= 0) return this.take(max);
      if (this.state === 'stale') throw configReplaced();
      const leftMs = deadline - performance.now();
      if (leftMs <= 0) return { items: [], lost: 0 };
      await this.wakeup.wait(Math.min(leftMs, dueInMs));
    }
  }

  close(acknowledgeLast: boolean, wantsLosses = acknowledgeLast): Promise<number> {
    if (this.state === 'closed') return Promise.resolve(0);
    this.state = 'closed';
    for (const buffer of this.buffers.values()) buffer.ignore(this);
    if (acknowledgeLast) this.loan.acknowledge();
    for (const message of this.backlog.drain())
      if (!this.watches && !this.buffers.get(message.handle)?.sampling) this.loan.hold(message);
    this.loan.revoke();
    let lost = 0;
    for (const [buffer, count] of this.lost) {
      lost += count;
      if (!wantsLosses && !buffer.sampling && !this.watches) buffer.unreportedOverflows += count;
    }
    this.wakeup.notify();
    this.onClose();
    return Promise.resolve(lost);
  }

  /** What a port held before the feed began. */
  private collect(buffer: PortBuffer): Message[] {
    const { latest } = buffer;
    const { newOnly = false, maxAgeMs = Infinity } = this.options;
    if (latest)
      return newOnly || this.clock() - latest.timeUs > maxAgeMs * 1000 || (this.tails && !buffer.fresh) ? [] : [latest];
    if (this.tails) return buffer.queue.drain();
    if (this.watches) return buffer.queue.toArray();
    if (buffer.queue.length > 0) this.portsWithQueue.add(buffer);
    return [];
  }

  private keep(message: Message): void {
    if (this.backlog.length === 0) this.backlogSinceMs = performance.now();
    if (!this.watches) message.holders++;
    this.backlog.push(message);
    this.backlogBytes += message.size;
  }

  /** How long until a batch should go: at once, unless a watermark or a flush time says to gather. */
  private dueInMs(max: number): number {
    for (const buffer of this.portsWithQueue) {
      if (buffer.queue.length > 0) return 0;
      this.portsWithQueue.delete(buffer);
    }
    const { length } = this.backlog;
    if (length === 0) return Infinity;
    const { watermark, flushMs } = this.options.tail ?? {};
    const full = length >= max || this.backlogBytes + length * MESSAGE_OVERHEAD >= EVENT_BUFFER;
    if (full || (watermark === undefined && flushMs === undefined) || this.backlogBytes >= (watermark ?? Infinity))
      return 0;
    return this.backlogSinceMs + (flushMs ?? Infinity) - performance.now();
  }

  private take(max: number): Batch<Message> {
    const { backlog } = this;
    const queues = new MinHeap<Queue<Message>>();
    const enter = (queue: Queue<Message>): void => {
      const head = queue.peek();
      if (head) queues.push(head.order, queue);
    };
    for (const buffer of this.portsWithQueue) enter(buffer.queue);
    const batch: Batch<Message> = { items: [], lost: 0 };
    const nowUs = this.clock();
    for (let room = EVENT_BUFFER; batch.items.length < max;) {
      const queue = queues.minKey < (backlog.peek()?.order ?? Infinity) ? queues.pop() : backlog;
      const message = queue?.peek();
      const buffer = message && this.buffers.get(message.handle);
      if (!queue || !buffer || (room -= message.size + MESSAGE_OVERHEAD) < 0) break;
      queue.shift();
      if (queue === backlog) this.backlogBytes -= message.size;
      else {
        message.holders++;
        enter(queue);
      }
      const ownLost = this.lost.size > 0 ? (this.lost.get(buffer) ?? 0) : 0;
      const lent =
        this.watches && !buffer.sampling
          ? this.lendWatched(buffer, message, nowUs, ownLost)
          : this.loan.lend(buffer, message, nowUs, ownLost);
      if (lent.lost > 0) this.lost.delete(buffer);
      batch.lost += lent.lost;
      batch.items.push(lent);
    }
    return batch;
  }

  /** A message that the queue had no room for is not lost if the watcher is shown it, however late. */
  private lendWatched(buffer: PortBuffer, message: Message, nowUs: number, ownLost: number): Message {
    const overflowed = this.overflowed.get(buffer);
    const withheld = Math.min(buffer.unreportedOverflows, overflowed?.size ?? 0);
    buffer.unreportedOverflows -= withheld;
    const lent = this.loan.lendWatched(buffer, message, nowUs, ownLost);
    buffer.unreportedOverflows += Math.max(0, withheld - Number(overflowed?.delete(message) ?? false));
    return lent;
  }
}
