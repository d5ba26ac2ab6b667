import type { Socket } from 'node:dgram';
import type { Batch, Feed } from '../../board/board.js';
import type { Message } from '../../end-system/message.js';
import { AfdxError, toAfdxError } from '../../support/errors.js';
import { Wakeup } from '../../support/waiting.js';
import { messageBatch } from '../codecs.js';
import { OPERATIONS } from '../operations.js';
import {
  buildPacket,
  Command,
  HEADER,
  nextEventNumber,
  PROTOCOL_VERSION,
  readHeader,
  REPLY,
  Status,
  u32s,
} from '../packet.js';
import { connectSocket, type Reply } from './channel.js';
import { bodyOf, decodeReply, type Connection } from './connection.js';

const ATTACH_RETRY_MS = 20;
const ATTACH_TRIES = 150;

/** The client's end of a tail: events pushed to a second socket, each acknowledged when the next is asked for. */
export class EventFeed implements Feed<Message> {
  /** The last event that the caller was given, and the last that it has finished with. */
  private given = 0;
  private acknowledged = 0;
  private arrived: Reply | undefined = undefined;
  private failure: AfdxError | undefined = undefined;
  private readonly wakeup = new Wakeup();

  private constructor(
    private readonly connection: Connection,
    private readonly socket: Socket,
    private readonly id: number,
  ) {
    // The first socket notices a lost IOM, and says so better.
    socket.on('error', () => undefined);
    socket.on('message', (packet) => this.receive(packet));
    connection.lost.catch((error: unknown) => {
      this.failure = toAfdxError(error);
      this.wakeup.notify();
      socket.unref();
    });
  }

  static async attach(connection: Connection, id: number): Promise<EventFeed> {
    const feed = new EventFeed(connection, await connectSocket(connection.address), id);
    for (let tries = 0; feed.given === 0; tries++) {
      if (tries === ATTACH_TRIES) {
        await feed.close(false);
        throw new AfdxError(
          'iom-lost',
          'the IOM answers requests, but its events do not arrive',
          'let UDP from the IOM reach any port of this machine',
        );
      }
      feed.acknowledge();
      await feed.next(1, ATTACH_RETRY_MS);
    }
    return feed;
  }

  /** The IOM was told the limit when the tail was opened, so there is no `max` to honour here. */
  async next(_max: number, waitMs: number): Promise<Batch<Message>> {
    if (this.acknowledged !== this.given) {
      this.acknowledged = this.given;
      this.acknowledge();
    }
    await this.wakeup.until(() => this.arrived !== undefined || this.failure !== undefined, waitMs);
    const event = this.arrived;
    if (!event && this.failure) throw this.failure;
    if (!event) return { items: [], lost: 0 };
    this.arrived = undefined;
    this.given = nextEventNumber(this.given);
    const body = bodyOf(event);
    return decodeReply(() => messageBatch.decode(body));
  }

  async close(acknowledgeLast: boolean): Promise<number> {
    this.socket.close();
    const acknowledged = acknowledgeLast ? this.given : this.acknowledged;
    return (await this.connection.call(0, OPERATIONS.release, { id: this.id, acknowledged, orderly: acknowledgeLast }))
      .lost;
  }

  private receive(packet: Buffer): void {
    const header = readHeader(packet);
    if (header?.code !== (Command.event | REPLY)) return;
    if (header.requestId === nextEventNumber(this.given)) {
      this.arrived = { status: header.status, body: packet.subarray(HEADER) };
      this.wakeup.notify();
    } else if (header.requestId === this.acknowledged && header.status === Status.ok) {
      // A repeat means that our acknowledgement was lost.
      this.acknowledge();
    }
  }

  private acknowledge(): void {
    const header = { code: Command.event, requestId: this.acknowledged };
    this.socket.send(buildPacket(header, u32s(this.connection.session, this.id * 0x10000, PROTOCOL_VERSION << 8)));
  }
}
