import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import {
  boardFlags,
  duration,
  durationOr,
  file,
  flagOf,
  hex,
  integer,
  optionalArg,
  parseSetting,
  setting,
  text,
  toggle,
} from '../cli/flags/values.js';
import { catchSignals, stopSignal } from '../cli/process/interruption.js';
import { note, warn } from '../cli/process/terminal.js';
import { MAX_MESSAGE } from '../core/frame/sizes.js';
import type { NamedValue } from '../core/signals/codec.js';
import { usageError } from '../core/support/errors.js';
import { readUpTo } from '../core/support/files.js';
import { asFlags } from '../core/support/options.js';
import { plural } from '../core/support/words.js';
import { parseDestination } from '../core/operations/input-records.js';
import { checkContent, sendOnPort, sendRecords } from '../core/operations/sender.js';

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
    file: file({ summary: 'The payload, from a file; - is standard input', exclusive: ['hex'] }),
    set: setting({
      summary: "Change this signal in the port's last value, by number or label, and mark it normal",
      multiple: true,
    }),
    status: setting({
      summary: "Set a signal's status: normal, no-data, functional-test, no-computed-data or invalid",
      helpValue: 'NAME=STATUS',
      multiple: true,
    }),
    jsonl: {
      ...toggle('Send each JSON line of standard input: port, and data or else signals'),
      exclusive: ['hex', 'text', 'file', 'set', 'status'],
    },
    to: flagOf('IP:PORT', parseDestination)({ summary: 'The destination, for a SAP port' }),
    count: integer(1)({ summary: 'Send it this many times', exclusive: ['jsonl'] }),
    interval: duration({ summary: 'The time between messages' }),
    wait: toggle('Return only once it has been transmitted'),
    overwrite: toggle('On a sampling port, let each value replace the last at once, not wait for it to leave'),
    timeout: duration({ summary: 'How long to wait for room in a full queue', ...durationOr('5s') }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const [name, ...extra] = this.operands;
    // "--set a=1 b=2" reads as naturally as a --set for each.
    const sets = [...(flags.set ?? []), ...extra.map((word) => this.extraAssignment(word))];
    if (flags.jsonl !== (name === undefined))
      throw usageError(
        flags.jsonl ? 'with --jsonl, each record names its own port' : 'the port is missing',
        'write "afdx send PORT --hex 01ff", or "afdx send --jsonl"',
      );
    const data = flags.file === undefined ? flags.hex : await readUpTo(flags.file, MAX_MESSAGE);
    const given = { data, text: flags.text, signals: flags.set && sets, signalStatus: flags.status };
    const spelling = asFlags({
      data: flags.file === undefined ? 'hex' : 'file',
      signals: 'set',
      signalStatus: 'status',
    });
    const content = name === undefined ? undefined : checkContent(given, spelling);
    const { to, count, wait, overwrite, interval: intervalMs, timeout: timeoutMs } = flags;
    const options = { to, count, wait, overwrite, intervalMs, timeoutMs, signal: stopSignal, onWarning: warn };
    catchSignals();
    const result = await withBoard(flags, (board) =>
      content ? sendOnPort(board, this.operand, content, options) : sendRecords(board, process.stdin, options),
    );
    if (result.sent === 0 && !stopSignal.aborted) warn('standard input held no record');
    this.report(result, () => {
      if (process.stderr.isTTY)
        note(
          `${flags.wait ? 'transmitted' : 'queued'} ${plural(result.sent, 'message')}${result.port ? ` on ${result.port}` : ''}`,
        );
    });
  }

  private extraAssignment(word: string): NamedValue {
    if (word.includes('=') && this.flags.set && !this.flags.status) return parseSetting(word);
    throw usageError(
      `unexpected argument ${word}`,
      'send takes one port; quote a value that has spaces, and repeat --set or --status for each signal',
    );
  }
}
