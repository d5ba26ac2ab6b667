import { BUS_IDS } from '../../frame/addresses.js';
import { UNKNOWN } from '../../frame/datagram.js';
import { ETHERNET_LINK } from '../../frame/link-types.js';
import { At } from '../../frame/sizes.js';
import type { CaptureInterface } from '../interface.js';
import type { Packet } from '../packet.js';
import { doubled, Float, Int, Rows } from '../rows.js';
import { type ClockStep, QueueClock, type Shift, StepFinder, WINDOW_US } from './clock-steps.js';

const MOST_HELD = 350_000;
const NONE = -1;

/** The waiting rows of one interface, or of one bus where a file has one interface. `Reorderer.next` links them. */
class RowQueue extends QueueClock {
  head = NONE;
  tail = NONE;
}

/** What the files of one capture share. */
export interface Timeline {
  files: number;
  /** Times here are microseconds from this Unix second, which is that of the first packet to be parsed. */
  baseSec: number;
  steps: ClockStep[];
  /** By their `id`; and those of the files that are open. */
  interfaces: CaptureInterface[];
  open: CaptureInterface[];
}

/**
 * Puts one file's packets in time order. Each queue is taken to be in order itself, so a packet is released once every
 * queue has reached its time, or once it is older than WINDOW_US:
 *
 *     file       A1  A2  A3  B1  B2
 *     released               A1 B1  A2 B2       A3 waits, since B may yet bring an earlier one
 */
export class Reorderer {
  readonly rows: Rows;
  readonly steps: StepFinder;
  /** The number of the file's latest packet, counting those that have no row. */
  number = 0;
  /** For each row, its time with the clock's steps made up for. */
  timesUs = new Float64Array(64);
  /** The rows that have been released, of which `taken` have gone on. */
  order = new Int32Array(64);
  released = 0;
  taken = 0;
  held = 0;
  /** The file has one interface, whose buses are the queues. */
  byBus = false;
  /** The rows from this one on are in time order as they stand. */
  private inOrderFrom = 0;
  private next = new Int32Array(64);
  private queues: RowQueue[] = [];

  /** A live stream of one interface is not split by bus, since that would hold up its output. */
  constructor(
    private readonly timeline: Timeline,
    fileIndex: number,
    private readonly isLive: boolean,
  ) {
    this.rows = new Rows(timeline.interfaces);
    this.steps = new StepFinder(timeline.steps, fileIndex, (packets) => {
      for (let row = Math.max(0, this.rows.count - packets); row < this.rows.count; row++)
        this.reshift(row, this.steps.current);
    });
  }

  /** The current section has this many interfaces; 0 starts a new section. `mayGrow` says that more may turn up. */
  setInterfaces(count: number, mayGrow = false): void {
    if (count === 0 || this.byBus) {
      this.release(true);
      this.queues = [];
      this.steps.clear(count === 0);
    }
    this.byBus = count === 1 && !this.isLive && !mayGrow;
    while (this.queues.length < (this.byBus ? 2 : count)) {
      const queue = new RowQueue();
      this.queues.push(queue);
      this.steps.follow(queue);
    }
  }

  /** Gives a packet a row. */
  add({ source, bytes, start, captured, length, sec, nsec, errors }: Packet, startInFile: number): void {
    const { rows, timeline } = this;
    const row = rows.count;
    if (row === this.next.length) this.grow();
    if (Number.isNaN(timeline.baseSec)) timeline.baseSec = sec;
    const isOnB = source.linkType === ETHERNET_LINK && bytes[start + At.busId] === BUS_IDS[1];
    rows.setFloat(row, Float.sec, sec);
    rows.setFloat(row, Float.number, 1);
    rows.setFloat(row, Float.shiftUs, (sec - timeline.baseSec) * 1e6 + nsec / 1000);
    rows.setInt(row, Int.nsec, nsec);
    rows.setInt(row, Int.start, startInFile);
    rows.setInt(row, Int.captured, captured);
    rows.setInt(row, Int.length, length);
    rows.setInt(row, Int.interface, source.id);
    rows.setInt(row, Int.marks, errors);
    rows.setInt(row, Int.epoch, this.byBus ? Number(isOnB) : source.index);
    this.enqueue(row + 1, 1);
  }

  /** Takes rows that the scanner made from this many packets. */
  addRows(ints: Int32Array, packets: number): void {
    const { rows } = this;
    const end = rows.count + ints.length / Int.row;
    while (end > this.next.length) this.grow();
    rows.ints.set(ints, rows.count * Int.row);
    this.enqueue(end, packets);
  }

  /** Packets that are skipped get no row, but still show how far each queue has come. The scanner follows that in `latestUs`. */
  saveTimes(latestUs: Float64Array): void {
    for (const [i, { lastUs, awaited }] of this.queues.entries()) latestUs[i] = awaited ? NaN : lastUs;
  }

  restoreTimes(latestUs: Float64Array): void {
    for (const [i, queue] of this.queues.entries()) {
      if (!((latestUs[i] ?? NaN) > queue.lastUs)) continue;
      queue.lastUs = latestUs[i] as number;
      this.steps.newestUs = Math.max(this.steps.newestUs, queue.lastUs + queue.shiftUs);
    }
  }

  /** Moves the rows whose turn has come to `order`, or with `all`, every row. */
  release(all: boolean): void {
    this.releaseInOrder();
    const { queues, timesUs, next, order } = this;
    const overdueUs = all ? Infinity : this.steps.newestUs - WINDOW_US;
    let { released, held } = this;
    for (; held > 0; held--) {
      let first = queues[0] as RowQueue;
      let row = NONE;
      let firstUs = Infinity;
      let reachedUs = Infinity;
      for (let i = 0; i < queues.length; i++) {
        const queue = queues[i] as RowQueue;
        const { head } = queue;
        // A queue that has had no packet has NaN for its time.
        if (head < 0) reachedUs = Math.min(reachedUs, queue.lastUs + queue.shiftUs);
        else {
          const timeUs = timesUs[head] as number;
          // Packets with the same time keep the order of the file.
          if (timeUs > firstUs || (timeUs === firstUs && head > row)) continue;
          first = queue;
          row = head;
          firstUs = timeUs;
        }
      }
      if (!(firstUs <= reachedUs || firstUs < overdueUs || held > MOST_HELD)) break;
      order[released++] = row;
      first.head = next[row] as number;
    }
    this.released = released;
    this.held = held;
  }

  /** For a file that starts after the clock stepped back in another, so that it still follows that one. */
  startWith(start: Shift): void {
    const { rows } = this;
    const { shiftUs, epoch } = this.steps.startWith(start);
    for (let row = 0; row < rows.count; row++)
      this.reshift(row, { shiftUs: rows.float(row, Float.shiftUs) + shiftUs, epoch: rows.int(row, Int.epoch) + epoch });
  }

  /** Whether every queue has had a packet, so that none of the file's later packets can come before its first. */
  get hasEveryQueue(): boolean {
    return this.queues.every(({ lastUs }) => !Number.isNaN(lastUs));
  }

  /** The first row that is still needed. */
  get oldest(): number {
    let oldest = this.rows.count;
    for (const { head } of this.queues) if (head >= 0) oldest = Math.min(oldest, head);
    for (let i = this.taken; i < this.released; i++) oldest = Math.min(oldest, this.order[i] as number);
    return oldest;
  }

  /** Forgets the rows before `row`, once the bytes have moved back by `moved`. */
  dropBefore(row: number, moved: number): void {
    const { rows, next, order, taken } = this;
    this.timesUs.copyWithin(0, row, rows.count);
    for (let i = row; i < rows.count; i++) next[i - row] = Math.max(NONE, (next[i] as number) - row);
    for (let i = taken; i < this.released; i++) order[i - taken] = (order[i] as number) - row;
    this.inOrderFrom -= row;
    this.released -= taken;
    this.taken = 0;
    for (const queue of this.queues) [queue.head, queue.tail] = [Math.max(NONE, queue.head - row), queue.tail - row];
    rows.dropBefore(row, moved);
  }

  /** The same for rows that need no merging, as in most files. */
  private releaseInOrder(): void {
    const { rows, queues, timesUs, next, order } = this;
    const first = rows.count - this.held;
    let reachedUs = first >= this.inOrderFrom ? Infinity : NaN;
    for (const { head, lastUs, shiftUs } of queues)
      reachedUs = head >= 0 && head < first ? NaN : Math.min(reachedUs, lastUs + shiftUs);
    let [row, released] = [first, this.released];
    while (row < rows.count && (timesUs[row] as number) <= reachedUs) order[released++] = row++;
    for (const queue of queues) while (queue.head >= first && queue.head < row) queue.head = next[queue.head] as number;
    this.held -= row - first;
    this.released = released;
  }

  /**
   * Puts new rows in their queues. Until then, a row has its timestamp in place of its shift, its queue in place of its epoch,
   * and a number that counts from the packet before these.
   */
  private enqueue(end: number, packets: number): void {
    const { rows, steps } = this;
    this.held += end - rows.count;
    while (this.enqueueInOrder(end) < end) {
      const row = rows.count;
      const queue = this.queues[rows.int(row, Int.epoch)] as RowQueue;
      const stampUs = rows.float(row, Float.shiftUs);
      const number = this.number + rows.float(row, Float.number);
      // Our own recordings use a clock that cannot step.
      steps.place(stampUs, queue, number, this.timeline.files === 1 && rows.interfaceOf(row).bus === UNKNOWN);
      this.link(row, queue, stampUs);
      this.inOrderFrom = ++rows.count;
    }
    this.number += packets;
  }

  /** The same, for as long as each row is the latest so far, and so says nothing about the clock. Returns the next row. */
  private enqueueInOrder(end: number): number {
    const { rows, steps, queues } = this;
    let { newestUs } = steps;
    let row = rows.count;
    for (const last = steps.early === 0 ? end : row; row < last; row++) {
      const queue = queues[rows.int(row, Int.epoch)] as RowQueue;
      const stampUs = rows.float(row, Float.shiftUs);
      if (!(stampUs >= queue.lastUs && stampUs + queue.shiftUs >= newestUs) || queue.awaited) break;
      newestUs = stampUs + queue.shiftUs;
      queue.lastUs = stampUs;
      this.link(row, queue, stampUs);
    }
    steps.newestUs = newestUs;
    return (rows.count = row);
  }

  private link(row: number, queue: RowQueue, stampUs: number): void {
    const { rows } = this;
    rows.setFloat(row, Float.number, rows.float(row, Float.number) + this.number);
    rows.setFloat(row, Float.shiftUs, queue.shiftUs);
    rows.setInt(row, Int.epoch, queue.epoch);
    this.timesUs[row] = stampUs + queue.shiftUs;
    this.next[row] = NONE;
    if (queue.head < 0) queue.head = row;
    else this.next[queue.tail] = row;
    queue.tail = row;
  }

  private reshift(row: number, { shiftUs, epoch }: Shift): void {
    const { rows, timesUs } = this;
    timesUs[row] = (timesUs[row] as number) + shiftUs - rows.float(row, Float.shiftUs);
    rows.setFloat(row, Float.shiftUs, shiftUs);
    rows.setInt(row, Int.epoch, epoch);
  }

  private grow(): void {
    this.rows.grow();
    this.timesUs = doubled(this.timesUs);
    this.next = doubled(this.next);
    this.order = doubled(this.order);
  }
}
