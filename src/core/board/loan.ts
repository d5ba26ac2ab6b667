import type { PortBuffer } from '../end-system/inbox.js';
import { Message } from '../end-system/message.js';

/** The messages that a reader has been given but has not acknowledged. */
export class Loan {
  private messages: Message[] = [];
  private readonly lost = new Map<PortBuffer, number>();

  constructor(private readonly bufferOf: (handle: number) => PortBuffer | undefined) {}

  /** A queuing message that the reader holds a claim on. It goes back to its port unless some reader acknowledges it. */
  hold(message: Message): void {
    this.messages.push(message);
  }

  /** The message as the reader sees it: with its freshness, or with the port's unreported losses and the reader's own. */
  lend(buffer: PortBuffer, message: Message, nowUs: number, ownLost = 0): Message {
    const lost = buffer.unreportedOverflows + ownLost;
    buffer.unreportedOverflows = 0;
    if (!buffer.sampling) this.hold(message);
    if (!buffer.sampling && lost === 0) return message;
    const view = Object.assign(new Message(), message, { lost });
    if (!buffer.sampling) this.lost.set(buffer, lost + (this.lost.get(buffer) ?? 0));
    else if (!Number.isNaN(message.timeUs)) {
      view.fresh = message !== buffer.latest || buffer.fresh;
      view.ageMs = Math.max(0, Math.round(nowUs - message.timeUs) / 1000);
    }
    if (message === buffer.latest) buffer.fresh = false;
    return view;
  }

  /** A queuing message that a watcher was shown. It is taken from its queue if it is still there. */
  lendWatched(buffer: PortBuffer, message: Message, nowUs: number, ownLost: number): Message {
    if (buffer.queue.peek() !== message)
      return ownLost === 0 ? message : Object.assign(new Message(), message, { lost: ownLost });
    buffer.queue.shift();
    message.holders++;
    return this.lend(buffer, message, nowUs, ownLost);
  }

  /** A port's value or next message, for a VMap channel of `size` bytes; or the size of one that is too long. */
  takeOne(buffer: PortBuffer, size: number, nowUs: number): Message | number | undefined {
    const message = buffer.latest ?? buffer.queue.peek();
    if (!message || message.size > size) return message?.size;
    if (buffer.queue.shift()) message.holders++;
    return this.lend(buffer, message, nowUs);
  }

  acknowledge(): void {
    for (const message of this.messages) {
      message.acknowledged = true;
      message.holders--;
    }
    this.messages = [];
    this.lost.clear();
  }

  /** Returns the messages, and the news of losses that went with them, to their ports. */
  revoke(): void {
    const orphans = new Map<number, Message[]>();
    for (const message of this.messages.splice(0)) {
      if (--message.holders > 0 || message.acknowledged) continue;
      const others = orphans.get(message.handle) ?? [];
      others.push(message);
      orphans.set(message.handle, others);
    }
    for (const [buffer, lost] of this.lost) buffer.unreportedOverflows += lost;
    this.lost.clear();
    for (const [handle, messages] of orphans) this.bufferOf(handle)?.takeBack(messages);
  }
}
