import type { RemoteInfo, Socket } from 'node:dgram';
import { networkInterfaces } from 'node:os';
import type { Iom } from '../../board/board.js';
import { AfdxError, toAfdxError } from '../../support/errors.js';
import { concatInTurns, sleep } from '../../support/waiting.js';
import { isLoopback, type Address } from '../address.js';
import { decodeRequest, refusal, requireBytes } from '../codecs.js';
import { buildEcho } from '../echo.js';
import { OPERATIONS } from '../operations.js';
import {
  buildPacket,
  Command,
  ENVELOPE,
  HEADER,
  iomStopped,
  LEASE_MS,
  PART_SIZE,
  PROTOCOL_VERSION,
  readHeader,
  REPLY,
  Status,
  SUB_COMMAND_BASE,
  Transport,
  u32s,
  type Header,
} from '../packet.js';
import { decodeRefresh, encodeRefreshResult, VMAP_HEADER } from '../vmap-codec.js';
import { ON_THIS_THREAD, type ConfigBodies } from './config-bodies.js';
import { HANDLERS_BY_CODE } from './handlers.js';
import { Sessions, type Session } from './session.js';

const SWEEP_MS = 200;
const EMPTY = new Uint8Array(0);
/** An IOM that is stopping lets its readers take what it still has for them. */
const SERVED_TO_THE_END = [OPERATIONS.stop, OPERATIONS.readMessages, OPERATIONS.readFrames, OPERATIONS.release].map(
  ({ code }) => code,
);

interface Request {
  header: Header;
  body: Buffer;
  from: RemoteInfo;
}

/** Serves an IOM's boards over DAQBIOS. No packet, however malformed, may bring it down. */
export class Server {
  private readonly sessions = new Sessions();
  private readonly sweeper = setInterval(() => this.sessions.sweep(SWEEP_MS), SWEEP_MS);
  private closed = false;
  /** The client that asked the IOM to stop. */
  private stopper: Session | undefined = undefined;

  /** `onStop` serves a stop request from this machine; it resolves once the IOM has stopped. */
  constructor(
    private readonly socket: Socket,
    private readonly iom: Iom,
    private readonly onStop?: () => Promise<void>,
    private readonly configBodies: ConfigBodies = ON_THIS_THREAD,
  ) {
    socket.on('message', (packet, from) => this.receive(packet, from));
    // A reply that cannot be sent is as good as one lost on the way: the client asks again.
    socket.on('error', () => undefined);
  }

  get address(): Address {
    const { address, port } = this.socket.address();
    return { host: address, port };
  }

  /** The boards are about to be closed, so from now on a request is answered with that, and not from what is left of them. */
  noteStopping(): void {
    this.sessions.isStopping = true;
  }

  async close(): Promise<void> {
    // It may be asking again, and a port that has closed would hide the reply, with any error that is in it.
    for (const untilMs = performance.now() + LEASE_MS; this.stopper?.isAlive && performance.now() < untilMs;)
      await sleep(2);
    clearInterval(this.sweeper);
    await this.sessions.endAll();
    this.closed = true;
    await new Promise<void>((resolve) => this.socket.close(resolve));
  }

  private receive(packet: Buffer, from: RemoteInfo): void {
    const header = readHeader(packet);
    if (!header || header.code & REPLY || from.port === 0) return;
    const request = { header, body: packet.subarray(HEADER), from };
    try {
      if (header.code === Command.echo) this.answer(request, Status.ok, buildEcho(this.iom.boards.keys()));
      else if (!this.dispatch(request)) this.answer(request, Status.notImplemented, EMPTY);
    } catch (error) {
      this.answer(request, Status.refused, refusal.encode(toAfdxError(error)));
    }
  }

  /** False for anything that is not ours. */
  private dispatch(request: Request): boolean {
    const { header, body } = request;
    if (header.code === Command.ioctl)
      return body.length >= ENVELOPE && this.ioctl(request, body.readUInt32BE(2) - SUB_COMMAND_BASE);
    if (body.length < VMAP_HEADER || body.readUInt32BE(8) >>> 8 !== PROTOCOL_VERSION) return false;
    if (header.code !== Command.vmap && header.code !== Command.event) return false;
    const session = this.sessions.touch(body.readUInt32BE(0));
    const id = body.readUInt16BE(4);
    if (header.code === Command.event) {
      session.find(id, 'tail').target.acknowledge(header.requestId, (event) => this.send(event, request.from));
      return true;
    }
    this.serveOnce(request, session, async () => {
      const { target, spec } = session.find(id, 'vmap');
      return encodeRefreshResult(body, await target.refresh(decodeRequest(() => decodeRefresh(body, spec))));
    });
    return true;
  }

  private ioctl(request: Request, operation: number): boolean {
    const { header, body, from } = request;
    const handler = HANDLERS_BY_CODE.get(operation);
    if (!handler && !Object.values<number>(Transport).includes(operation)) return false;
    if (operation === Transport.open) {
      this.answer(request, Status.ok, u32s(this.sessions.open(header.requestId)));
      return true;
    }
    const id = body.readUInt32BE(6);
    const session = this.sessions.touch(id);
    const content = body.subarray(ENVELOPE);
    const serve = async (): Promise<Uint8Array> => {
      if (handler) {
        if (this.sessions.isStopping && !SERVED_TO_THE_END.includes(operation)) throw iomStopped();
        const whole = session.parts.length > 0 ? await concatInTurns([...session.parts.splice(0), content]) : content;
        const { iom, configBodies } = this;
        return handler(whole, {
          iom,
          dev: body.readUInt8(0),
          session,
          configBodies,
          stop: () => this.stop(from, session),
        });
      }
      if (operation === Transport.more) return session.unsent ?? EMPTY;
      decodeRequest(() => requireBytes(content, PART_SIZE));
      this.sessions.reserve(session, content.length);
      session.parts.push(content);
      return EMPTY;
    };
    if (operation === Transport.close) this.sessions.end(id);
    else if (operation === Transport.keepAlive) this.answer(request, Status.pending, EMPTY);
    else this.serveOnce(request, session, serve, operation === OPERATIONS.stop.code ? toAfdxError : session.explain);
    return true;
  }

  /** A new request is served, a repeat of the last is answered again, and an older one is ignored. */
  private serveOnce(
    request: Request,
    session: Session,
    serve: () => Promise<Uint8Array>,
    explain = session.explain,
  ): void {
    const { header, from } = request;
    const ahead = (header.requestId - session.requestId) | 0;
    if (ahead < 0) return;
    if (!session.reply) this.answer(request, Status.pending, EMPTY);
    else if (ahead === 0) this.send(session.reply, from);
    else {
      session.requestId = header.requestId;
      session.reply = undefined;
      const reply = (body: Uint8Array): void => {
        session.unsent = undefined;
        if (body.length > PART_SIZE) {
          this.sessions.reserve(session, body.length - PART_SIZE);
          session.unsent = body.subarray(PART_SIZE);
        }
        session.reply = this.answer(request, session.unsent ? Status.partial : Status.ok, body.subarray(0, PART_SIZE));
      };
      serve()
        .then(reply)
        .catch(
          (error: unknown) => (session.reply = this.answer(request, Status.refused, refusal.encode(explain(error)))),
        );
    }
  }

  private async stop({ address }: RemoteInfo, session: Session): Promise<void> {
    const local =
      isLoopback(address) ||
      Object.values(networkInterfaces())
        .flat()
        .some((one) => one?.address === address);
    if (!local)
      throw new AfdxError('unsupported', 'an IOM is stopped only from its own machine', 'run "afdx iom stop" there');
    if (!this.onStop)
      throw new AfdxError('unsupported', 'this IOM belongs to "afdx iom run"', 'it stops when its command ends');
    this.stopper = session;
    await this.onStop();
  }

  private answer({ header, from }: Request, status: number, body: Uint8Array): Buffer {
    const { counter, code, requestId } = header;
    const packet = buildPacket({ counter, code: code | REPLY, status, requestId }, body);
    this.send(packet, from);
    return packet;
  }

  private send(packet: Buffer, to: RemoteInfo): void {
    if (!this.closed) this.socket.send(packet, to.port, to.address);
  }
}
