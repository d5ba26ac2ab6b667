import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, byteCount, csvFlags, duration, optionalArg, streamFlags } from '../../cli/flags/values.js';
import { catchSignals, stopSignal, watchForClosedPipe } from '../../cli/process/interruption.js';
import { announceListening, note, warn } from '../../cli/process/terminal.js';
import { messagePrinter } from '../../cli/views/records/choose.js';
import { plural } from '../../core/support/words.js';
import { readPorts, takeMessages, withLossWarnings } from '../../core/operations/receiving.js';

export default class AeventTail extends AfdxCommand<typeof AeventTail> {
  static override summary = 'Print messages as the IOM pushes them';
  static override description =
    'Starts with what was already waiting. Every tail gets its own copy, and a tailed queue gives nothing to recv. What a tail has not written out when it ends goes back to its port. Exits 1 if a slow reader made the IOM lose messages.';
  static override examples = [
    'afdx aevent tail --json',
    'afdx aevent tail LOG --watermark 8000 --flush 50ms --duration 1m',
  ];
  static override strict = false;
  static override args = {
    port: optionalArg('A name, VLID:PORTID or a pattern such as N1_*; every read port by default'),
  };
  static override flags = {
    watermark: byteCount(
      1,
      12_288,
    )({ summary: 'Gather this many payload bytes, or a full 12 kB buffer, before sending' }),
    flush: duration({ summary: 'Gather for this long before sending' }),
    ...streamFlags,
    ...csvFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    catchSignals();
    await withBoard(flags, async (board) => {
      const ports = await readPorts(board, this.operands);
      const print = messagePrinter(ports, flags);
      const handles = ports.map(({ handle }) => handle);
      const feed = await board.read({
        handles,
        tail: { watermark: flags.watermark, flushMs: flags.flush, limit: flags.count },
      });
      announceListening(`to ${plural(ports.length, 'port')}`);
      watchForClosedPipe();
      const limits = { count: flags.count, durationMs: flags.duration, signal: stopSignal };
      const hints = {
        lost: 'read the output faster, or tail fewer ports',
        late: 'raise --duration; with --watermark, add --flush so that a last few are not held back',
      };
      await withLossWarnings(board, ports, warn, () => takeMessages(feed, limits, hints, print));
      if (flags.watermark === undefined && flags.flush === undefined) return;
      const tailed = (await board.status({ direction: 'read' })).filter(({ handle }) => handles.includes(handle));
      const left = tailed.reduce((sum, { waiting = 0 }) => sum + waiting, 0);
      if (left > 0 && flags.count === undefined)
        note(`the ports keep ${plural(left, 'message')} that had not been pushed yet`);
    });
  }
}
