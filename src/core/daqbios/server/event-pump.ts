import type { Feed } from '../../board/board.js';
import type { Message } from '../../end-system/message.js';
import type { AfdxError } from '../../support/errors.js';
import { Wakeup } from '../../support/waiting.js';
import { messageBatch, refusal } from '../codecs.js';
import { buildPacket, Command, MAX_WAIT_MS, nextEventNumber, REPLY, Status } from '../packet.js';

const FIRST_RESEND_MS = 15;
const LAST_RESEND_MS = 250;

/** Pushes a tail's messages to the client's second socket: one numbered event at a time, resent until acknowledged. */
export class EventPump {
  private number = 0;
  private acknowledged = 0;
  private deliver: ((packet: Buffer) => void) | undefined = undefined;
  private closed = false;
  private readonly wakeup = new Wakeup();

  constructor(
    private readonly feed: Feed<Message>,
    private left: number,
    private readonly explain: (error: unknown) => AfdxError,
  ) {}

  /** The first acknowledgement, of event 0, tells us where the second socket is. */
  acknowledge(number: number, deliver: (packet: Buffer) => void): void {
    const first = !this.deliver;
    this.deliver = deliver;
    if (number === this.number) this.acknowledged = number;
    this.wakeup.notify();
    if (first) void this.run();
  }

  /** `lastWritten` is the last event that the client dealt with, in case its acknowledgement was lost. */
  async close(orderly: boolean, lastWritten = 0): Promise<number> {
    this.closed = true;
    this.wakeup.notify();
    return this.feed.close(this.acknowledged === this.number || lastWritten === this.number, orderly);
  }

  private async run(): Promise<void> {
    try {
      // The first event is empty, and shows the client that events reach it.
      await this.push(Status.ok, messageBatch.encode({ items: [], lost: 0 }));
      while (this.left > 0 && !this.closed) {
        const batch = await this.feed.next(this.left, MAX_WAIT_MS);
        this.left -= batch.items.length;
        if (batch.items.length > 0) await this.push(Status.ok, messageBatch.encode(batch));
      }
    } catch (error) {
      await this.push(Status.refused, refusal.encode(this.explain(error)));
    }
  }

  private async push(status: number, body: Uint8Array): Promise<void> {
    this.number = nextEventNumber(this.number);
    const packet = buildPacket({ code: Command.event | REPLY, status, requestId: this.number }, body);
    const isDone = (): boolean => this.closed || this.acknowledged === this.number;
    for (let waitMs = FIRST_RESEND_MS; !isDone(); waitMs = Math.min(2 * waitMs, LAST_RESEND_MS)) {
      this.deliver?.(packet);
      await this.wakeup.until(isDone, waitMs);
    }
  }
}
