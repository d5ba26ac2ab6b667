import { Queue } from '../support/queue.js';
import type { Message } from './message.js';
import type { RunningPort } from './table.js';

/** Follows a port. Every listener is offered each sampling value; only a tail or a watcher is offered queuing messages. */
export interface Listener {
  readonly tails: boolean;
  /** It is shown each queuing message, and yet leaves it for the other readers. */
  readonly watches: boolean;
  /** False when the listener has no room. */
  offer(message: Message): boolean;
  /** A message is waiting in the port's queue. */
  onQueued(buffer: PortBuffer): void;
}

let arrivals = 0;

/** What one read port holds: a sampling value, or a queue. */
export class PortBuffer {
  readonly sampling: boolean;
  readonly queue = new Queue<Message>();
  latest: Message | undefined = undefined;
  /** The last message to arrive on a port of any type, even if it has been taken since. */
  newest: Message | undefined = undefined;
  /** The sampling value has not been read since it arrived. */
  fresh = false;
  received = 0;
  overflows = 0;
  /** Messages that came while the port was disabled. */
  missed = 0;
  /** Overflows that no reader has been told of. */
  unreportedOverflows = 0;
  private listeners: Listener[] = [];
  private tails = 0;

  constructor(readonly port: RunningPort) {
    this.sampling = port.spec.type === 'sampling';
  }

  get waiting(): number {
    return this.sampling ? Number(this.fresh) : this.queue.length;
  }

  get tailed(): boolean {
    return this.tails > 0;
  }

  /** Whether the next message would be lost to overflow. */
  get isFull(): boolean {
    return !this.sampling && this.tails === 0 && this.queue.length >= this.port.spec.depth;
  }

  /** False when the message was lost to overflow. */
  store(message: Message): boolean {
    message.order = ++arrivals;
    this.received++;
    this.newest = message;
    if (this.sampling) {
      this.latest = message;
      this.fresh = true;
      for (const listener of this.listeners) listener.offer(message);
      return true;
    }
    for (const listener of this.listeners) if (listener.watches) listener.offer(message);
    if (this.tails > 0) return this.offerToTails(message);
    if (this.isFull) {
      this.overflows++;
      this.unreportedOverflows++;
      return false;
    }
    this.queue.push(message);
    for (const listener of this.listeners) listener.onQueued(this);
    return true;
  }

  /** A new tail is not given what is waiting: it collects that from all of its ports, to keep their order. */
  listen(listener: Listener): void {
    this.listeners.push(listener);
    if (listener.tails) this.tails++;
  }

  ignore(listener: Listener): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
    if (listener.tails) this.tails--;
  }

  /** Takes back messages that nobody acknowledged. They may fill the queue past its depth, since none may be lost. */
  takeBack(messages: Message[]): void {
    for (const message of [...messages, ...this.queue.drain()].sort((a, b) => a.order - b.order)) {
      if (this.tails > 0) this.offerToTails(message);
      else this.queue.push(message);
    }
    for (const listener of this.listeners) listener.onQueued(this);
  }

  private offerToTails(message: Message): boolean {
    let taken = false;
    for (const listener of this.listeners) if (listener.tails && listener.offer(message)) taken = true;
    if (!taken) this.overflows++;
    return taken;
  }
}
