import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, duration, optionalArg, streamFlags } from '../cli/flags/values.js';
import { catchSignals, stopSignal, watchForClosedPipe } from '../cli/process/interruption.js';
import { out } from '../cli/process/output.js';
import { Screen } from '../cli/process/screen.js';
import { printSnapshot, watchPage } from '../cli/views/watch.js';
import { watchPorts } from '../core/operations/simulation/watch.js';

export default class Watch extends AfdxCommand<typeof Watch> {
  static override summary = 'Show a live table of values, with their age, rate and status';
  static override description =
    'It takes nothing from any port. A * marks a value that has changed, and a sampling port is stale after three periods with no message. Arrows, PgUp, PgDn, Home and End scroll, and q quits. Into a pipe, it prints a snapshot each interval.';
  static override examples = ["afdx watch 'FCU_*'", 'afdx watch AIR --json --interval 100ms', 'afdx watch --count 1'];
  static override strict = false;
  static override args = { port: optionalArg('A name or a pattern; every read port by default') };
  static override flags = {
    interval: duration({ summary: 'The time between snapshots: 250ms on a terminal, and otherwise 1s' }),
    count: { ...streamFlags.count, summary: 'Print this many snapshots, and stop' },
    duration: streamFlags.duration,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const screen = Screen.isAvailable() && !flags.json && flags.count === undefined ? new Screen() : undefined;
    const { interval: intervalMs = screen ? 250 : 1000, count, duration: durationMs } = flags;
    const options = { intervalMs, count, durationMs, signal: stopSignal };
    catchSignals();
    watchForClosedPipe();
    try {
      await withBoard(flags, (board) =>
        watchPorts(board, this.operands, options, async (snapshot, ports) => {
          if (screen) screen.show(watchPage(snapshot, ports));
          else this.report(snapshot, () => printSnapshot(snapshot, ports));
          await out.flush();
          return false;
        }),
      );
    } finally {
      screen?.close();
    }
  }
}
