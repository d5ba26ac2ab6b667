import type { PortBuffer } from '../end-system/inbox.js';
import { Message } from '../end-system/message.js';
import { groupBy } from '../support/values.js';

/**
 * The messages that one reader has been given but has not acknowledged. The rule: a queuing message is gone only once
 * some reader says that it has dealt with it, so a reader that is killed loses none.
 *
 *     after this                                  the queue has    and the loan
 *     three messages arrive                       1 2 3
 *     a reader asks for two                       3                1 2
 *     it asks for more, which acknowledges them                    3
 *     it is killed, and the loan is revoked       3
 *
 * Several tails (see message-feed.ts for the kinds of reader) may hold one message. Whoever takes it from its port for a
 * reader adds one to `Message.holders`, and a loan takes that off again. The message goes back only when the last lets go
 * and none has acknowledged it. News of an overflow is lent in the same way. A sampling value passes through `lend` to get
 * its age, but is never held, since reading it does not remove it.
 */
export class Loan {
  private messages: Message[] = [];
  /** For each port, the overflows that the reader has been told of in this loan. */
  private readonly lost = new Map<PortBuffer, number>();

  constructor(private readonly bufferOf: (handle: number) => PortBuffer | undefined) {}

  /** A queuing message that the reader holds a claim on. It goes back to its port unless some reader acknowledges it. */
  hold(message: Message): void {
    this.messages.push(message);
  }

  /**
   * Gives the reader a message that it has taken. `ownLost` is how many were lost because this reader's own backlog was
   * full.
   */
  lend(buffer: PortBuffer, message: Message, nowUs: number, ownLost = 0): Message {
    const lost = buffer.unreportedOverflows + ownLost;
    buffer.unreportedOverflows = 0;
    if (!buffer.sampling) this.hold(message);
    // The common case: a queuing message with nothing to add.
    if (!buffer.sampling && lost === 0) return message;
    // Losses and age are for this reader alone, so they go on a copy.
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
    // Another reader has taken it, or the queue was full. The watcher sees it, but has no claim on it.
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
    // A message stays out if another tail still holds it, or has dealt with it.
    const freed = this.messages.splice(0).filter((message) => --message.holders <= 0 && !message.acknowledged);
    for (const [buffer, lost] of this.lost) buffer.unreportedOverflows += lost;
    this.lost.clear();
    for (const [handle, messages] of groupBy(freed, (message) => message.handle))
      this.bufferOf(handle)?.takeBack(messages);
  }
}
