import type { Readable } from 'node:stream';
import type { Board } from '../board/board.js';
import type { PortEntry } from '../board/records.js';
import { atLine, readRecords, toOutgoing } from './input-records.js';
import { Metronome } from './pacing.js';
import { findPort, type Outgoing, requireCapability, sendWhenRoom, waitUntilSent } from './sending.js';

export interface SenderOptions {
  intervalMs?: number;
  /** For room in a full queue. */
  timeoutMs: number;
  /** Finish only once everything has left. */
  wait: boolean;
  signal: AbortSignal;
}

/** Sends messages in order, at a steady pace if one is asked for. */
export class Sender {
  sent = 0;
  private readonly tickets = new Map<number, number>();
  private readonly metronome: Metronome | undefined;

  private constructor(
    private readonly board: Board,
    private readonly options: SenderOptions,
  ) {
    this.metronome = options.intervalMs === undefined ? undefined : new Metronome(options.intervalMs);
  }

  static async create(board: Board, options: SenderOptions): Promise<Sender> {
    if (options.wait) await requireCapability(board, 'send-wait', '--wait');
    return new Sender(board, options);
  }

  /** Unpaced repeats on a sampling port would overwrite each other, so each waits for the one before to leave. */
  async repeat(port: PortEntry, message: Outgoing, count: number): Promise<void> {
    const unpaced = count > 1 && !this.metronome && port.type === 'sampling';
    const inTurn = this.options.wait || (unpaced && (await this.board.info()).capabilities.includes('send-wait'));
    for (let i = 0; i < count; i++) await this.send(port, message, inTurn);
  }

  /** Sends each JSON line. `defaults` fills in what a record leaves out. */
  async stream(input: Readable, defaults: Pick<Outgoing, 'to'>): Promise<void> {
    const ports = new Map<string, PortEntry>();
    for await (const record of readRecords(input)) {
      await atLine(record.line, async () => {
        const port = ports.get(record.port) ?? (await findPort(this.board, record.port, 'write'));
        ports.set(record.port, port);
        const message = toOutgoing(record, port);
        await this.send(port, { ...message, to: message.to ?? defaults.to }, this.options.wait);
      });
    }
  }

  async finish(): Promise<void> {
    if (this.options.wait)
      for (const [handle, ticket] of this.tickets) await waitUntilSent(this.board, handle, ticket, this.options.signal);
  }

  private async send({ handle, type }: PortEntry, message: Outgoing, inTurn: boolean): Promise<void> {
    const { timeoutMs, signal } = this.options;
    const previous = this.tickets.get(handle);
    if (inTurn && type === 'sampling' && previous !== undefined)
      await waitUntilSent(this.board, handle, previous, signal);
    await this.metronome?.wait(signal);
    signal.throwIfAborted();
    this.tickets.set(handle, await sendWhenRoom(this.board, message, timeoutMs, signal));
    this.sent++;
  }
}
