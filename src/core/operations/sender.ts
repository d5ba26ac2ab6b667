import type { Readable } from 'node:stream';
import type { Board } from '../board/board.js';
import type { PortEntry } from '../board/reports.js';
import { MAX_MESSAGE } from '../frame/sizes.js';
import { buildPatch, type NamedValue, type Patch, resolveSetting } from '../signals/codec.js';
import { AfdxError, usageError } from '../support/errors.js';
import { refuseBadMix, type Spelling } from '../support/options.js';
import { unlessAborted } from '../support/waiting.js';
import { orList } from '../support/words.js';
import { atLine, withoutRepeats, readRecords, toOutgoing } from './input-records.js';
import { RateTimer } from './rate-timer.js';
import {
  findPort,
  type Outgoing,
  PortLookup,
  requireCapability,
  sendWhenRoom,
  waitUntilSent,
  warnOfStatuses,
} from './sending.js';

interface SenderOptions extends Pick<Outgoing, 'to'> {
  intervalMs?: number;
  /** How long to wait for room in a full queue. */
  timeoutMs: number;
  /** Finish only once every message has been transmitted. */
  wait: boolean;
  /** Let a sampling value replace one that has not been transmitted yet, instead of waiting for it. */
  overwrite: boolean;
  signal: AbortSignal;
  onWarning?: (message: string) => void;
}

/** Sends messages in order, at a steady pace if one is asked for. */
class Sender {
  private sent = 0;
  private readonly tickets = new Map<number, { first: number; last: number }>();
  private readonly rateTimer: RateTimer | undefined;
  private readonly warn: SenderOptions['onWarning'];
  private canWait: boolean | undefined = undefined;

  private constructor(
    private readonly board: Board,
    private readonly options: SenderOptions,
  ) {
    this.warn = options.onWarning && withoutRepeats(options.onWarning);
    this.rateTimer = options.intervalMs === undefined ? undefined : new RateTimer(options.intervalMs);
  }

  static async create(board: Board, options: SenderOptions): Promise<Sender> {
    if (options.wait) await requireCapability(board, 'send-wait', '--wait');
    return new Sender(board, options);
  }

  /** Sends each JSON line. */
  async stream(input: Readable): Promise<void> {
    const ports = new PortLookup(this.board);
    for await (const record of readRecords(input)) {
      await atLine(record.line, async () => {
        const port = await ports.find(record.port);
        const message = toOutgoing(record, port, this.warn);
        await this.send(port, { ...message, to: message.to ?? this.options.to });
      });
    }
    // A push since the last record has dropped any of them that were still queued.
    await ports.requireUnchanged();
  }

  async finish(): Promise<SendResult> {
    if (this.options.wait)
      for (const [handle, { first, last }] of this.tickets)
        await waitUntilSent(this.board, handle, last, this.options.signal, first);
    return { sent: this.sent, transmitted: this.options.wait || undefined };
  }

  async send(port: PortEntry, message: Outgoing): Promise<void> {
    const { handle, type } = port;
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
      // Wait only for the previous value's slot. `finish` checks that it went out on a bus, if --wait was given.
      await waitUntilSent(this.board, handle, previous.last, signal, previous.last + 1);
    }
    await this.rateTimer?.wait(signal);
    signal.throwIfAborted();
    await warnOfStatuses(this.board, port, message, this.warn);
    const last = await sendWhenRoom(this.board, message, timeoutMs, signal);
    this.tickets.set(handle, { first: previous?.first ?? last, last });
    this.sent++;
  }
}

export interface SendResult {
  /** Left out for a stream of records, which each name their own. */
  port?: string;
  sent: number;
  /** The messages have left the board, and were not only queued. */
  transmitted?: true;
}

interface SignalChanges {
  values: readonly NamedValue[];
  statuses: readonly NamedValue[];
}

/** The bytes of a message, or changes to the signals of the port's last one. */
type Content = { data: Uint8Array } | SignalChanges;

/** What a caller gave for one message. */
interface GivenContent {
  data?: Uint8Array;
  text?: string;
  signals?: readonly NamedValue[];
  signalStatus?: readonly NamedValue[];
}

/** Refuses anything but one payload, and one that is too long for any port. Needs no board. */
export function checkContent(given: GivenContent, spell: Spelling): Content {
  const { text, signals, signalStatus } = given;
  const patch = ['signals', 'signalStatus'] as const;
  refuseBadMix(given, { excludes: { data: ['text', ...patch], text: patch } }, spell);
  if (signals ?? signalStatus) return { values: signals ?? [], statuses: signalStatus ?? [] };
  const data = text === undefined ? given.data : Buffer.from(text);
  if (!data) throw usageError('there is nothing to send', `give ${orList(['data', 'text', 'signals'].map(spell))}`);
  if (data.length <= MAX_MESSAGE) return { data };
  throw new AfdxError('too-long', `the message has over ${MAX_MESSAGE} bytes, the most that AFDX carries`, 'split it');
}

function patchOf(
  { port: name, signals }: PortEntry,
  changes: SignalChanges,
  onWarning: SenderOptions['onWarning'],
): Patch {
  for (const given of [changes.values, changes.statuses]) {
    const names = given.map((setting) => resolveSetting({ name, signals }, setting).signal.name);
    for (const twice of new Set(names.filter((one, i) => names.indexOf(one) < i)))
      onWarning?.(`signal ${twice} is given more than once, and only the last is sent`);
  }
  return buildPatch({ name, signals }, changes.values, changes.statuses);
}

/** Sends one message on a write port, `count` times. */
export async function sendOnPort(
  board: Board,
  name: string,
  content: Content,
  options: SenderOptions & { count?: number },
): Promise<SendResult> {
  const sender = await Sender.create(board, options);
  const port = await findPort(board, name, 'write');
  const payload = 'data' in content ? content : patchOf(port, content, options.onWarning);
  const message = { handle: port.handle, to: options.to, ...payload };
  for (let i = 0; i < (options.count ?? 1); i++) await sender.send(port, message);
  return { port: port.port, ...(await sender.finish()) };
}

/** Sends each JSON line of `input`, until it ends or the signal aborts. */
export async function sendRecords(board: Board, input: Readable, options: SenderOptions): Promise<SendResult> {
  const sender = await Sender.create(board, options);
  await unlessAborted(sender.stream(input), options.signal);
  return sender.finish();
}
