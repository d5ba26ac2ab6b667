import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, csvFlags, duration, optionalArg, streamFlags, toggle } from '../cli/flags/values.js';
import { catchSignals, stopSignal, watchForClosedPipe } from '../cli/process/interruption.js';
import { warn } from '../cli/process/terminal.js';
import { messagePrinter } from '../cli/views/records/choose.js';
import { usageError } from '../core/support/errors.js';
import { defaultWaitMs, readPorts, receive } from '../core/operations/receiving.js';

export default class Recv extends AfdxCommand<typeof Recv> {
  static override summary = 'Receive messages from ports';
  static override description =
    'Prints one message unless told otherwise, in the order of arrival across ports. A sampling port gives its current value at once, and after that only new ones. Exits 5 if nothing comes in time, and 1 if a queue had overflowed.';
  static override usage = 'recv (PORT... | --all) [FLAGS]';
  static override examples = [
    'afdx recv ALT',
    'afdx recv --all --follow --json',
    'afdx recv LOG --count 10 --timeout 5s',
    'afdx recv ALT --duration 10s --csv > alt.csv',
  ];
  static override strict = false;
  static override args = { port: optionalArg('A name, VLID:PORTID or a pattern such as N1_*') };
  static override flags = {
    all: toggle('Every read port'),
    ...streamFlags,
    follow: { ...toggle('Go on until stopped'), char: 'f' as const },
    timeout: duration({
      summary:
        'The longest wait for each message: 1s or two periods if longer, and no limit with --follow or --duration',
    }),
    fresh: toggle("Skip a sampling port's current value, and wait for a new one"),
    'max-age': duration({ summary: "Skip a sampling port's current value if it is older than this" }),
    raw: toggle('Write the bare payload'),
    ...csvFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    if (flags.all === operands.length > 0)
      throw usageError(flags.all ? '--all and a port are both given' : 'no port is named', 'name ports, or use --all');
    const endless = flags.follow || flags.duration !== undefined;
    catchSignals();
    await withBoard(flags, async (board) => {
      const ports = await readPorts(board, operands);
      const print = messagePrinter(ports, flags);
      watchForClosedPipe();
      const reception = {
        count: flags.count ?? (endless ? undefined : 1),
        durationMs: flags.duration,
        timeoutMs: flags.timeout ?? (endless ? undefined : defaultWaitMs(ports)),
        fresh: flags.fresh,
        maxAgeMs: flags['max-age'],
        signal: stopSignal,
        onWarning: warn,
      };
      await receive(board, ports, reception, print);
    });
  }
}
