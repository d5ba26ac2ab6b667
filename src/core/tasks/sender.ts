import type { Readable } from 'node:stream';
import type { Board } from '../board/board.js';
import type { PortEntry } from '../board/schemas.js';
import { AfdxError } from '../support/errors.js';
import { atLine, readRecords, toOutgoing } from './input-records.js';
import { RateTimer } from './rate-timer.js';
import { PortLookup, requireCapability, sendWhenRoom, waitUntilSent, type Outgoing } from './sending.js';

export interface SenderOptions {
  intervalMs?: number;
  /** For room in a full queue. */
  timeoutMs: number;
  /** Finish only once everything has left. */
  wait: boolean;
  /** Let a sampling value replace one that has not left yet, where it would otherwise wait its turn. */
  overwrite: boolean;
  signal: AbortSignal;
}

/** Sends messages in order, at a steady pace if one is asked for. */
export class Sender {
  sent = 0;
  private readonly tickets = new Map<number, { first: number; last: number }>();
  private readonly rateTimer: RateTimer | undefined;
  private canWait: boolean | undefined = undefined;

  private constructor(
    private readonly board: Board,
    private readonly options: SenderOptions,
  ) {
    this.rateTimer = options.intervalMs === undefined ? undefined : new RateTimer(options.intervalMs);
  }

  static async create(board: Board, options: SenderOptions): Promise<Sender> {
    if (options.wait) await requireCapability(board, 'send-wait', '--wait');
    return new Sender(board, options);
  }

  async repeat(port: PortEntry, message: Outgoing, count: number): Promise<void> {
    for (let i = 0; i < count; i++) await this.send(port, message);
  }

  /** Sends each JSON line. `defaults` fills in what a record leaves out. */
  async stream(input: Readable, defaults: Pick<Outgoing, 'to'>): Promise<void> {
    const ports = new PortLookup(this.board);
    for await (const record of readRecords(input)) {
      await atLine(record.line, async () => {
        const port = await ports.find(record.port);
        const message = toOutgoing(record, port);
        await this.send(port, { ...message, to: message.to ?? defaults.to });
      });
    }
  }

  async finish(): Promise<void> {
    if (this.options.wait)
      for (const [handle, { first, last }] of this.tickets)
        await waitUntilSent(this.board, handle, last, this.options.signal, first);
  }

  private async send({ handle, type }: PortEntry, message: Outgoing): Promise<void> {
    const { timeoutMs, overwrite, signal } = this.options;
    const previous = this.tickets.get(handle);
    if (type === 'sampling' && previous !== undefined && !overwrite) {
      this.canWait ??= (await this.board.info()).capabilities.includes('send-wait');
      if (!this.canWait)
        throw new AfdxError(
          'unsupported',
          'this back end cannot tell when a sampling value has left (send-wait), so the next might replace it',
          'add --overwrite if only the latest value matters',
        );
      // This waits only for the value's turn. Whether it left on a bus is for --wait to say, at the end.
      await waitUntilSent(this.board, handle, previous.last, signal, previous.last + 1);
    }
    await this.rateTimer?.wait(signal);
    signal.throwIfAborted();
    const last = await sendWhenRoom(this.board, message, timeoutMs, signal);
    this.tickets.set(handle, { first: previous?.first ?? last, last });
    this.sent++;
  }
}
