import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { captureFlags, captureOptions } from '../cli/flags/captures.js';
import { rotationFlags } from '../cli/flags/rotation.js';
import { sheetFlags } from '../cli/flags/sheets.js';
import { boardFlags, duration, streamFlags, text, toggle } from '../cli/flags/values.js';
import { Listing, listingFlags, listsMessages } from '../cli/listing.js';
import { catchSignals, stopSignal } from '../cli/process/interruption.js';
import { announceListening, note } from '../cli/process/terminal.js';
import { printStatistics } from '../cli/views/statistics.js';
import { newScreen } from '../cli/views/table.js';
import { Analysis } from '../core/analysis/analysis.js';
import { Statistics } from '../core/analysis/statistics/statistics.js';
import type { Board } from '../core/board/board.js';
import { DEFAULT_MAC_PREFIX } from '../core/frame/addresses.js';
import { AfdxError, usageError } from '../core/support/errors.js';
import { refuseOverwrite } from '../core/support/files.js';
import { plural } from '../core/support/words.js';
import { follow } from '../core/operations/follow.js';
import { MonitorCapture } from '../core/operations/monitor/monitor-capture.js';
import { Revisions } from '../core/operations/monitor/revisions.js';
import { selectPorts } from '../core/operations/port-names.js';
import { requireInTime } from '../core/operations/receiving.js';

function unlessLost(error: unknown): void {
  if (!(error instanceof AfdxError && error.code === 'iom-lost')) throw error;
}

export default class Monitor extends AfdxCommand<typeof Monitor> {
  static override summary = 'Show every frame on both buses, configured or not';
  static override description =
    'Has the filters and output of "pcap decode", and takes names and signals from the board\'s configuration. It takes nothing from any port. Exits 1 if it could not keep up.';
  static override usage = 'monitor [FLAGS]';
  static override examples = [
    'afdx monitor --vl 100',
    'afdx monitor --messages --port ALT --csv',
    'afdx monitor -q -w bus.pcapng --duration 1m',
    'afdx monitor --stats',
    'afdx monitor -q -w day.pcapng.gz --rotate 1h --keep 24',
    "afdx monitor -q -w event.pcapng --trigger 'WARN.overspeed==true' --pre 5s --post 2s",
  ];
  static override flags = {
    ...listingFlags,
    stats: {
      ...toggle('Show live statistics, plain UDP included, in place of the frames'),
      exclusive: ['csv', 'long', 'spreadsheet', 'messages', 'changes', 'dump'],
    },
    interval: duration({ summary: 'The time between statistics; 1s by default', dependsOn: ['stats'] }),
    ...rotationFlags,
    trigger: text('CONDITION|errors')({
      summary:
        'Save only the frames around the first message that meets this, or the first frame with a problem, and then end',
      dependsOn: ['write'],
      exclusive: ['rotate', 'count'],
    }),
    pre: duration({ summary: 'How much to save from before the trigger; 1s by default', dependsOn: ['trigger'] }),
    post: duration({ summary: 'How much to save from after it; 1s by default', dependsOn: ['trigger'] }),
    config: { ...captureFlags.config, summary: "A configuration for names and signals, in place of the board's" },
    ...sheetFlags,
    ...streamFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    if (this.flags.stats && this.flags.write === '-')
      throw usageError('--stats and the capture cannot both go to standard output', 'give -w a file');
    await refuseOverwrite(this.flags.write, [this.flags.config]);
    catchSignals();
    await withBoard(this.flags, async (board) => this.watch(board, ...(await this.analysisFor(board))));
  }

  /** With no --config, the names come from the board, and follow its pushes. */
  private async analysisFor(board: Board): Promise<[Analysis, Revisions | undefined]> {
    const { flags } = this;
    const { macPrefix } = await board.info();
    const options = await captureOptions({
      ...flags,
      // A push may change the ports, so it is the listing that looks for them.
      vl: undefined,
      port: undefined,
      fcs: 'no',
      'mac-prefix': macPrefix === undefined ? DEFAULT_MAC_PREFIX : Number.parseInt(macPrefix, 16) | 0,
    });
    // A port that the board lacks is the board's to refuse.
    if (flags.port && !options.config) await selectPorts(flags.port, (names) => board.ports({ names }));
    const { revisions, config } = options.config ? { revisions: undefined, ...options } : await Revisions.start(board);
    return [new Analysis({ ...options, config }), revisions];
  }

  private async watch(board: Board, analysis: Analysis, revisions: Revisions | undefined): Promise<void> {
    const { flags } = this;
    const noun = listsMessages(flags) ? 'message' : 'frame';
    const feed = await board.monitor();
    const statistics = flags.stats ? analysis.attach(new Statistics(analysis)) : undefined;
    const shown = { quiet: flags.quiet || flags.stats, all: flags.all || flags.stats };
    const listing = analysis.attach(new Listing(analysis, { ...flags, ...shown }));
    const capture = await MonitorCapture.start(
      board,
      analysis,
      statistics && ((seen) => listing.selection.listsFrame(seen)),
    );
    await listing.open({ live: true, hasEnd: (flags.duration ?? flags.count ?? flags.trigger) !== undefined });
    announceListening('on buses A and B');
    const show = (source: Statistics, final: boolean): void => {
      if (final) analysis.finish();
      else analysis.catchUp();
      const report = source.report(!final);
      this.report(report, () => {
        newScreen(false);
        printStatistics(
          report,
          final || !process.stdout.isTTY ? Infinity : Math.max(3, (process.stdout.rows - 20) >> 1),
        );
      });
    };
    let shownAt = performance.now();
    try {
      const followed = await follow(feed, { durationMs: flags.duration, signal: stopSignal }, async (frames) => {
        if (frames.length === 0) capture.noteQuiet();
        // These frames are kept even if the IOM has stopped since. The next request for more reports that.
        else await revisions?.check().catch(unlessLost);
        const done = frames.some((frame) => {
          const revision = revisions?.dueAt(frame.timeUs);
          if (revision) listing.reconfigure(revision.config);
          return capture.take(frame);
        });
        if (statistics && performance.now() - shownAt >= (flags.interval ?? 1000)) {
          shownAt = performance.now();
          show(statistics, false);
        }
        await listing.flush();
        return done || (frames.length === 0 && listing.trigger?.isOverdue === true);
      });
      await capture.finish(followed.lost);
      if (statistics) show(statistics, true);
      await listing.flush();
      if (followed.lost > 0)
        throw new AfdxError(
          'messages-lost',
          `the monitor missed ${plural(followed.lost, 'frame')}, so gaps that it showed may be its own`,
          'read its output faster, or save with -q -w FILE and decode later',
        );
      if (listing.trigger && listing.trigger.firedUs === undefined && !stopSignal.aborted)
        throw new AfdxError(
          'timeout',
          'the trigger did not come, so nothing was saved',
          'raise --duration, or leave it out',
        );
      requireInTime(
        { taken: listing.matched, end: followed.end },
        flags.count,
        noun,
        'raise --duration, or loosen the filters',
      );
    } finally {
      await listing.close('failed');
      listing.explain();
      note(
        `saw ${plural(analysis.counts.packets, 'frame')} on ${plural(analysis.tappedVls.length, 'VL')}; ${plural(listing.matched, noun)} matched`,
      );
    }
  }
}
