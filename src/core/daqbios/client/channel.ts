import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { AfdxError, messageOf, systemCode } from '../../support/errors.js';
import { formatAddress, socketOptions, type Address } from '../address.js';
import { Command, HEADER, readHeader, REPLY, sessionLost, Status, type Header } from '../packet.js';

const MIN_RETRY_MS = 8;
const MAX_RETRY_MS = 100;
/** The IOM is given up after this long without any answer, counted in retries so that our own stalls do not count. */
const SILENCE_MS = 3000;

export interface Reply {
  status: number;
  body: Buffer;
}

export async function connectSocket(address: Address): Promise<Socket> {
  const socket = createSocket(socketOptions(address));
  try {
    socket.connect(address.port, address.host);
    await once(socket, 'connect');
    return socket;
  } catch (error) {
    socket.close();
    const cause = systemCode(error) === 'ENOTFOUND' ? 'no such host' : messageOf(error);
    throw new AfdxError('no-iom', `cannot reach ${formatAddress(address)}: ${cause}`, 'check --host or AFDX_HOST');
  }
}

/** A UDP socket to one IOM, over which one request at a time is repeated until it is answered. */
export class Channel {
  /** Rejects when the IOM is lost. */
  readonly lost: Promise<never>;
  private failure: AfdxError | undefined = undefined;
  private announce: (error: AfdxError) => void = () => undefined;
  private waiting: ((header: Header, body: Buffer) => void) | undefined = undefined;
  private abandon: ((error: AfdxError) => void) | undefined = undefined;
  private everAnswered = false;
  private silentMs = 0;
  private roundTripMs = 5;

  constructor(
    private readonly socket: Socket,
    readonly address: Address,
  ) {
    this.lost = new Promise((_, reject) => (this.announce = reject));
    this.lost.catch(() => undefined);
    socket.on('error', (error) =>
      this.giveUp(systemCode(error) === 'ECONNREFUSED' ? 'nothing listens there' : messageOf(error)),
    );
    socket.on('message', (packet) => {
      const header = readHeader(packet);
      if (!header || !(header.code & REPLY)) return;
      this.everAnswered = true;
      this.silentMs = 0;
      // Only keep-alives have request id 0 and can be refused.
      if (header.requestId === 0 && header.status === Status.refused && header.code === (Command.ioctl | REPLY))
        this.fail(sessionLost());
      else this.waiting?.(header, packet.subarray(HEADER));
    });
  }

  get busy(): boolean {
    return this.waiting !== undefined;
  }

  /** Sends without waiting for an answer, though any answer shows that the IOM is alive. `sinceMs` counts as silence. */
  post(packet: Buffer, sinceMs = 0): void {
    if (this.failure) return;
    this.silentMs += sinceMs;
    if (this.silentMs >= SILENCE_MS) this.giveUp(`no answer in ${SILENCE_MS / 1000} s`);
    // Node reports that nothing listens on the port only to a send that has a callback.
    else this.socket.send(packet, this.onSent);
  }

  exchange(packet: Buffer): Promise<Reply> {
    if (this.failure) return Promise.reject(this.failure);
    const [code, requestId] = [packet.readUInt16BE(10), packet.readUInt32BE(12)];
    return new Promise((resolve, reject) => {
      const startedAt = performance.now();
      let retryMs = Math.min(Math.max(MIN_RETRY_MS, 3 * this.roundTripMs), 10 * MAX_RETRY_MS);
      let retried = false;
      const retry = (): void => {
        retried = true;
        const waitedMs = retryMs;
        retryMs = Math.max(retryMs, Math.min(2 * retryMs, MAX_RETRY_MS));
        timer = setTimeout(retry, retryMs);
        this.post(packet, waitedMs);
      };
      let timer = setTimeout(retry, retryMs);
      const finish = (): void => {
        clearTimeout(timer);
        this.waiting = this.abandon = undefined;
      };
      this.abandon = (error) => {
        finish();
        reject(error);
      };
      this.waiting = (header, body) => {
        if (header.requestId !== requestId || header.code !== (code | REPLY) || header.status === Status.pending)
          return;
        // Only a first attempt times the path: the answer to a retry may be that of any attempt.
        if (!retried)
          this.roundTripMs +=
            (Math.min(performance.now() - startedAt, 2 * this.roundTripMs + 1) - this.roundTripMs) / 8;
        finish();
        resolve({ status: header.status, body });
      };
      this.post(packet);
    });
  }

  /** Ends the request that is under way, and refuses any later one. */
  abort(): void {
    this.fail(new AfdxError('iom-lost', 'the connection to the IOM was closed', 'run the command again'));
  }

  /** Sends a last packet, if there is one, and closes the socket. */
  async close(lastPacket?: Buffer): Promise<void> {
    const failed = this.failure !== undefined;
    this.abort();
    if (lastPacket && !failed) await new Promise((resolve) => this.socket.send(lastPacket, resolve));
    this.socket.close();
  }

  private readonly onSent = (error: Error | null): void => {
    if (error && systemCode(error) !== 'ENOBUFS') this.socket.emit('error', error);
  };

  private giveUp(cause: string): void {
    const where = formatAddress(this.address);
    this.fail(
      this.everAnswered
        ? new AfdxError('iom-lost', `the IOM at ${where} has gone: ${cause}`, 'start it again with "afdx iom start"')
        : new AfdxError(
            'no-iom',
            `no IOM at ${where}: ${cause}`,
            'start one with "afdx iom start --detach", or name another with --host',
          ),
    );
  }

  private fail(error: AfdxError): void {
    this.failure ??= error;
    this.announce(this.failure);
    this.abandon?.(this.failure);
  }
}
