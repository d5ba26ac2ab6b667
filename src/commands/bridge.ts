import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, flagOf, requiredArg, streamFlags } from '../cli/flags/values.js';
import { catchSignals, stopSignal } from '../cli/process/interruption.js';
import { out } from '../cli/process/output.js';
import { announceListening, note, warn } from '../cli/process/terminal.js';
import { checkBridge, parseLocalAddress, runBridge } from '../core/bridge/bridge.js';
import { asFlags } from '../core/support/options.js';
import { plural } from '../core/support/words.js';
import { parseDestination } from '../core/operations/input-records.js';

const destination = flagOf('IP:PORT', parseDestination);

export default class Bridge extends AfdxCommand<typeof Bridge> {
  static override summary = 'Carry UDP between local programs and a pair of SAP ports';
  static override description =
    'Lets a stock TFTP or SNMP client reach a unit, or a unit reach a local server. It follows a server that answers from a new port. Exits 1 if it had to drop a message.';
  static override usage = [
    'bridge WRITE_PORT READ_PORT [--listen ADDR:PORT] --to IP:PORT',
    'bridge WRITE_PORT READ_PORT --forward ADDR:PORT',
  ];
  static override examples = [
    'afdx bridge ASK ANSWERS --listen 127.0.0.1:6969 --to 10.1.2.1:69',
    'afdx bridge ANSWER REQUESTS --forward 127.0.0.1:69',
  ];
  static override args = {
    write_port: requiredArg('The SAP port that sends to the unit'),
    read_port: requiredArg('The SAP port that hears it'),
  };
  static override flags = {
    listen: flagOf('ADDR:PORT', (text) => parseLocalAddress(text, 0))({
      summary: 'Where local clients send; a free port on loopback by default',
    }),
    to: destination({ summary: "The unit's address; with --forward, where answers go if not to the sender" }),
    forward: flagOf('ADDR:PORT', (text) => parseLocalAddress(text, 1))({
      summary: 'The local server that the unit is to reach',
    }),
    duration: streamFlags.duration,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const flags = checkBridge(this.flags, asFlags());
    const [write = '', read = ''] = this.operands;
    catchSignals();
    const onReady = (address: string): void =>
      announceListening(flags.forward ? `to port ${read}, for ${address}` : `on ${address}`);
    const control = { durationMs: flags.duration, signal: stopSignal, onReady, onWarning: warn };
    const summary = await withBoard(flags, (board) => runBridge(board, [write, read], flags, control));
    if (summary.dropped > 0) process.exitCode = 1;
    this.report(summary, () =>
      note(
        `carried ${plural(summary.toUnit, 'message')} to the unit and ${summary.fromUnit} from it, and dropped ${summary.dropped}`,
      ),
    );
    await out.flush();
  }
}
