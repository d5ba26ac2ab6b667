import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import {
  assignment,
  type Assignment,
  boardFlags,
  duration,
  file,
  flagOf,
  hex,
  integer,
  optionalArg,
  parseAssignment,
  text,
  toggle,
} from '../cli/flags/values.js';
import { catchSignals, stopSignal, unlessStopped } from '../cli/process/interruption.js';
import { note, warn } from '../cli/process/terminal.js';
import type { PortEntry } from '../core/board/schemas.js';
import { MAX_MESSAGE } from '../core/frame/sizes.js';
import { buildPatch } from '../core/signals/codec.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { readUpTo } from '../core/support/files.js';
import { plural } from '../core/support/words.js';
import { parseDestination } from '../core/tasks/input-records.js';
import { Sender } from '../core/tasks/sender.js';
import { findPort } from '../core/tasks/sending.js';

export default class Send extends AfdxCommand<typeof Send> {
  static override summary = 'Send a message on a port';
  static override description =
    'Returns once the board has accepted it. A sampling port fills a short value with zeros, and repeats it if it has a period.';
  static override usage = [
    'send PORT (--hex HEX | --text TEXT | --file FILE | --set NAME=VALUE...) [FLAGS]',
    'send --jsonl [FLAGS]',
  ];
  static override examples = [
    'afdx send LOG --text "door open"',
    'afdx send ALT --set alt=35000',
    'afdx send ALT --status alt=no-computed-data',
    'afdx send 200:1 --hex "01 ff" --count 100 --interval 10ms --wait',
    'afdx pcap decode run.pcapng --config bench.xml --messages --json | afdx send --jsonl',
  ];
  static override strict = false;
  static override args = { port: optionalArg('A name or VLID:PORTID; not with --jsonl') };
  static override flags = {
    hex: hex({ summary: 'The payload, in hex' }),
    text: text('TEXT')({ summary: 'The payload, as UTF-8' }),
    file: file({ summary: 'The payload, from a file; - is standard input' }),
    set: assignment({ summary: "Change this signal in the port's last value, and mark it normal", multiple: true }),
    status: assignment({
      summary: "Set a signal's status: normal, no-data, functional-test, no-computed-data or invalid",
      helpValue: 'NAME=STATUS',
      multiple: true,
    }),
    jsonl: toggle('Send each JSON line of standard input: port, and data or else signals'),
    to: flagOf('IP:PORT', parseDestination)({ summary: 'The destination, for a SAP port' }),
    count: integer(1)({ summary: 'Send it this many times', exclusive: ['jsonl'] }),
    interval: duration({ summary: 'The time between messages' }),
    wait: toggle('Return only once it has been transmitted'),
    overwrite: toggle('On a sampling port, let each value replace the last at once, not wait for it to leave'),
    timeout: duration({
      summary: 'How long to wait for room in a full queue',
      default: 5000,
      defaultHelp: () => Promise.resolve('5s'),
    }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const [name, ...extra] = this.operands;
    // "--set a=1 b=2" reads as naturally as a --set for each.
    const sets = [...(flags.set ?? []), ...extra.map((word) => this.extraAssignment(word))];
    const sources = [flags.hex, flags.text, flags.file, flags.set ?? flags.status, flags.jsonl || undefined].filter(
      (source) => source !== undefined,
    );
    if (sources.length !== 1)
      throw usageError(
        sources.length === 0 ? 'there is nothing to send' : 'more than one payload is given',
        'give one of --hex, --text, --file, --set and --jsonl',
      );
    if (flags.jsonl !== (name === undefined))
      throw usageError(
        flags.jsonl ? 'with --jsonl, each record names its own port' : 'the port is missing',
        'write "afdx send PORT --hex 01ff", or "afdx send --jsonl"',
      );
    const data =
      flags.file === undefined
        ? (flags.hex ?? (flags.text === undefined ? undefined : Buffer.from(flags.text)))
        : await readUpTo(flags.file, MAX_MESSAGE);
    if (data && data.length > MAX_MESSAGE)
      throw new AfdxError(
        'too-long',
        `the message has over ${MAX_MESSAGE} bytes, the most that AFDX carries`,
        'split it',
      );

    catchSignals();
    const result = await withBoard(flags, async (board): Promise<{ port?: PortEntry; sent: number }> => {
      const sender = await Sender.create(board, {
        intervalMs: flags.interval,
        timeoutMs: flags.timeout,
        wait: flags.wait,
        overwrite: flags.overwrite,
        signal: stopSignal,
      });
      const port = name === undefined ? undefined : await findPort(board, name, 'write');
      if (port) {
        const payload = data
          ? { data }
          : buildPatch({ name: port.port, signals: port.signals }, sets, flags.status ?? []);
        await sender.repeat(port, { handle: port.handle, to: flags.to, ...payload }, flags.count ?? 1);
      } else await unlessStopped(sender.stream(process.stdin, { to: flags.to }));
      await sender.finish();
      return { port, sent: sender.sent };
    });
    if (result.sent === 0 && !stopSignal.aborted) warn('standard input held no record');
    this.report({ port: result.port?.port, sent: result.sent, transmitted: flags.wait || undefined }, () => {
      if (process.stderr.isTTY)
        note(
          `${flags.wait ? 'transmitted' : 'queued'} ${plural(result.sent, 'message')}${result.port ? ` on ${result.port.port}` : ''}`,
        );
    });
  }

  private extraAssignment(word: string): Assignment {
    if (word.includes('=') && this.flags.set && !this.flags.status) return parseAssignment(word);
    throw usageError(
      `unexpected argument ${word}`,
      'send takes one port; quote a value that has spaces, and repeat --set or --status for each signal',
    );
  }
}
