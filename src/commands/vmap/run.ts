import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { assignment, boardFlags, csvFlags, real, streamFlags, text, toggle } from '../../cli/flags/values.js';
import { catchSignals, stopSignal } from '../../cli/process/interruption.js';
import { announceListening, note, printError, toJson, warn } from '../../cli/process/terminal.js';
import { messagePrinter } from '../../cli/views/records/choose.js';
import { AfdxError, usageError } from '../../core/support/errors.js';
import { parseHex } from '../../core/support/values.js';
import { plural } from '../../core/support/words.js';
import { lostMessages, readPorts, withLossWarnings } from '../../core/operations/receiving.js';
import { findPort } from '../../core/operations/sending.js';
import { runVmap, type VmapOptions, type VmapSummary } from '../../core/operations/vmap/vmap-loop.js';

export default class VmapRun extends AfdxCommand<typeof VmapRun> {
  static override summary = 'Write and read many ports in each refresh';
  static override description =
    'Each refresh writes every --out value, and reads one message from each input: the current value of a sampling port, or the next of a queue. Ports are spread over as many maps as they need. A summary goes to standard error.';
  static override usage = 'vmap run [--out PORT=HEX]... [--in PORT]... [FLAGS]';
  static override examples = [
    'afdx vmap run --out ALT=00000000030000004708b800 --in ALT --rate 50 --count 100',
    'afdx vmap run --all --plus --duration 10s --json',
    './simulator | afdx vmap run --jsonl --all',
  ];
  static override flags = {
    out: assignment({ summary: 'Write this in every refresh', helpValue: 'PORT=HEX', multiple: true }),
    in: text('PORT')({ summary: 'Read this port', multiple: true, exclusive: ['all'] }),
    all: toggle('Read every read port'),
    plus: toggle('Use VMap+, and read only the ports that have something new'),
    rate: real('HZ', 0.001, 100_000)({ summary: 'Refreshes a second', default: 100 }),
    jsonl: toggle('Update outputs from JSON lines on standard input; a record for a queuing port is sent once'),
    count: { ...streamFlags.count, summary: 'Stop after this many refreshes' },
    duration: streamFlags.duration,
    ...csvFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const reads = flags.all || flags.in !== undefined;
    if (!reads && !flags.out && !flags.jsonl)
      throw usageError('there is nothing to refresh', 'give --out, --in, --all or --jsonl');
    const values = (flags.out ?? []).map(({ name, value }) => ({ name, data: parseHex(value) }));
    catchSignals();
    const summary = await withBoard(flags, async (board) => {
      const inputs = reads ? await readPorts(board, flags.in ?? []) : [];
      const held = await Promise.all(
        values.map(async ({ name, data }) => ({ port: await findPort(board, name, 'write'), data })),
      );
      const options: VmapOptions = {
        inputs,
        held,
        plus: flags.plus,
        rateHz: flags.rate,
        count: flags.count,
        durationMs: flags.duration,
        signal: stopSignal,
        records: flags.jsonl ? process.stdin : undefined,
        deliver: messagePrinter(inputs, flags),
        onReady: (maps) =>
          announceListening(`through ${plural(maps, flags.plus ? 'VMap+' : 'VMap')} at ${flags.rate} Hz`),
        onWarning: warn,
        onSummary: (done) => this.printSummary(done),
      };
      return withLossWarnings(board, inputs, warn, () => runVmap(board, options));
    });
    if (summary.lost > 0)
      throw lostMessages(summary.lost, 'a refresh takes one message from each queue: raise --rate or the depth');
    if (summary.unsent > 0)
      throw new AfdxError(
        'messages-lost',
        `${plural(summary.unsent, 'record')} of standard input had not been sent at the end`,
        'run for longer, or raise --rate',
      );
    if (summary.refused > 0)
      throw new AfdxError(
        'queue-full',
        `${plural(summary.refused, 'write')} found a full queue or a disabled port`,
        'lower --rate, or see "afdx status"',
      );
    if (summary.refreshes < (flags.count ?? 0) && !stopSignal.aborted)
      throw new AfdxError(
        'timeout',
        `only ${summary.refreshes} of ${flags.count ?? 0} refreshes fitted the duration`,
        'raise --duration or --rate',
      );
  }

  private printSummary(summary: VmapSummary): void {
    const { refreshes, rateHz, latencyUs, overruns, written, received } = summary;
    const latency = latencyUs
      ? `, latency p50 ${latencyUs.p50} µs, p99 ${latencyUs.p99} µs, max ${latencyUs.max} µs`
      : '';
    if (this.flags.json) printError(toJson({ summary }));
    else
      note(
        `${refreshes} ${refreshes === 1 ? 'refresh' : 'refreshes'}${rateHz === undefined ? '' : ` at ${rateHz} Hz`}${latency}, ${plural(overruns, 'overrun')}; ${written} written, ${received} read`,
      );
  }
}
