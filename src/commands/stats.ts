import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, duration, streamFlags, toggle } from '../cli/flags/values.js';
import { catchSignals, stopSignal } from '../cli/process/interruption.js';
import { out } from '../cli/process/output.js';
import { announceListening } from '../cli/process/terminal.js';
import { printCounters, ratesBetween } from '../cli/views/counters.js';
import { newScreen } from '../cli/views/table.js';
import type { Board } from '../core/board/board.js';
import { RateTimer } from '../core/operations/rate-timer.js';
import { requireInTime } from '../core/operations/receiving.js';

export default class Stats extends AfdxCommand<typeof Stats> {
  static override summary = "Show the board's counters for each bus";
  static override description =
    "Receive counters have the names of UEI's manual, section 4.2.1. Lateness is measured; the jitter bound is calculated from the configuration.";
  static override usage = 'stats [--clear] [--watch] [FLAGS]';
  static override examples = ['afdx stats', 'afdx stats --watch', 'afdx stats --json | jq .A.intg_drop'];
  static override flags = {
    clear: toggle('Zero the counters after reading them'),
    watch: toggle('Keep showing them, with rates'),
    interval: duration({ summary: 'The time between readings; 1s by default', dependsOn: ['watch'] }),
    count: { ...streamFlags.count, summary: 'Stop after this many readings', dependsOn: ['watch'] },
    duration: { ...streamFlags.duration, dependsOn: ['watch'] },
    ...boardFlags,
  };

  async run(): Promise<void> {
    await withBoard(this.flags, async (board) => {
      const stats = await board.stats(this.flags.clear);
      if (this.flags.watch) await this.watch(board);
      else this.report(stats, () => printCounters(stats));
    });
  }

  private async watch(board: Board): Promise<void> {
    const { interval = 1000, count, duration: durationMs = Infinity } = this.flags;
    catchSignals();
    const rateTimer = new RateTimer(Math.max(10, interval));
    await rateTimer.wait(stopSignal);
    const endsAt = performance.now() + durationMs;
    let before = await board.stats(false);
    announceListening(`to board ${this.flags.dev}`);
    let taken = 0;
    for (; taken < (count ?? Infinity) && rateTimer.nextMs <= endsAt; taken++) {
      await rateTimer.wait(stopSignal);
      stopSignal.throwIfAborted();
      const stats = await board.stats(false);
      const rates = ratesBetween(before, stats);
      const first = taken === 0;
      this.report({ ...stats, rates }, () => {
        newScreen(first);
        printCounters(stats, rates);
      });
      await out.flush();
      before = stats;
    }
    const end = taken === count ? 'count' : 'duration';
    requireInTime({ taken, end }, count, 'reading', 'raise --duration, or lower --interval');
  }
}
