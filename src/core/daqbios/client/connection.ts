import { AfdxError, messageOf } from '../../support/errors.js';
import { Serial } from '../../support/waiting.js';
import { formatAddress, type Address } from '../address.js';
import { refusal } from '../codecs.js';
import { readEcho, type EchoInfo } from '../echo.js';
import type { Operation } from '../operations.js';
import {
  buildEnvelope,
  buildPacket,
  Command,
  MAX_BODY,
  PART_SIZE,
  PROTOCOL_VERSION,
  Status,
  Transport,
} from '../packet.js';
import { Channel, connectSocket, type Reply } from './channel.js';

const KEEP_ALIVE_MS = 250;

/** The peer answered ECHO without our mark, and was sent nothing else. */
export class ForeignIom extends AfdxError {
  constructor(
    address: Address,
    readonly echo: EchoInfo,
  ) {
    const message = `the IOM at ${formatAddress(address)} is not one of ours, so it was sent nothing but ECHO`;
    super('foreign-iom', message, `reach a UEI board through its own library: "afdx iom start --uei ${address.host}"`);
  }
}

export function decodeReply<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    throw new AfdxError(
      'bad-reply',
      `the IOM's reply cannot be read: ${messageOf(error)}`,
      'run the same version of afdx at both ends',
    );
  }
}

/** A reply's body, or else it throws the reply's refusal. */
export function bodyOf({ status, body }: Reply): Buffer {
  if (status === Status.ok || status === Status.partial) return body;
  if (status === Status.refused) throw decodeReply(() => refusal.decode(body));
  throw new AfdxError(
    'unsupported',
    `the IOM does not implement this request (status 0x${status.toString(16)})`,
    'run the same version of afdx at both ends',
  );
}

/** A session with an IOM of ours. Each request takes effect exactly once, however packets are lost or repeated. */
export class Connection {
  session = 0;
  /** A random start keeps late replies to an earlier user of our port from matching. */
  private requestId = Math.floor(Math.random() * 2 ** 31);
  private readonly serial = new Serial();
  private keepAlive: NodeJS.Timeout | undefined = undefined;

  private constructor(private readonly channel: Channel) {}

  /** Sends a bare ECHO first. Guessed packets could reset or reflash real hardware, so only our own IOM gets more. */
  static async open(address: Address, signal?: AbortSignal): Promise<Connection> {
    const channel = new Channel(await connectSocket(address), address);
    const giveUp = (): void => channel.abort();
    signal?.addEventListener('abort', giveUp);
    try {
      signal?.throwIfAborted();
      const reply = await channel.exchange(buildPacket({ code: Command.echo }));
      const echo = readEcho(reply.body);
      if (echo.protocol === undefined) throw new ForeignIom(address, echo);
      if (echo.protocol < PROTOCOL_VERSION)
        throw new AfdxError(
          'bad-reply',
          `the IOM speaks protocol ${echo.protocol}, not ${PROTOCOL_VERSION}`,
          'update afdx there',
        );
      const connection = new Connection(channel);
      const opened = bodyOf(await connection.ioctl(0, Transport.open));
      connection.session = decodeReply(() => opened.readUInt32BE(0));
      connection.keepAlive = setInterval(() => {
        if (!channel.busy) channel.post(connection.notice(Transport.keepAlive), KEEP_ALIVE_MS);
      }, KEEP_ALIVE_MS);
      return connection;
    } catch (error) {
      await channel.close();
      throw error;
    } finally {
      signal?.removeEventListener('abort', giveUp);
    }
  }

  get address(): Address {
    return this.channel.address;
  }

  /** Rejects when the IOM is lost, even between requests. */
  get lost(): Promise<never> {
    return this.channel.lost;
  }

  call<Request, Result>(dev: number, operation: Operation<Request, Result>, request: Request): Promise<Result> {
    return this.serial.run(async () => {
      let body = operation.request.encode(request);
      for (; body.length > PART_SIZE; body = body.subarray(PART_SIZE))
        bodyOf(await this.ioctl(dev, Transport.part, body.subarray(0, PART_SIZE)));
      let reply = await this.ioctl(dev, operation.code, body);
      const parts = [bodyOf(reply)];
      while (reply.status === Status.partial && parts.length * PART_SIZE <= MAX_BODY)
        parts.push(bodyOf((reply = await this.ioctl(dev, Transport.more))));
      return decodeReply(() => operation.reply.decode(parts.length === 1 ? reply.body : Buffer.concat(parts)));
    });
  }

  refresh(body: Buffer): Promise<Buffer> {
    return this.serial.run(async () => bodyOf(await this.request(Command.vmap, body)));
  }

  async close(): Promise<void> {
    clearInterval(this.keepAlive);
    await this.channel.close(this.notice(Transport.close));
  }

  /** A packet outside the sequence of requests. */
  private notice(operation: number): Buffer {
    return buildPacket({ code: Command.ioctl }, buildEnvelope(0, operation, this.session));
  }

  private ioctl(dev: number, operation: number, ...body: Uint8Array[]): Promise<Reply> {
    return this.request(Command.ioctl, buildEnvelope(dev, operation, this.session), ...body);
  }

  private request(code: number, ...body: Uint8Array[]): Promise<Reply> {
    const requestId = (this.requestId = (this.requestId % 0xffffffff) + 1);
    return this.channel.exchange(buildPacket({ counter: requestId & 0xffff, code, requestId }, ...body));
  }
}
