import { noteOthers, printNotes, readCaptures } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { CAPTURE_ARG, captureFlags, captureOptions, repairFlags, vlFlags } from '../../cli/flags/captures.js';
import { reportFile, requiredArg, text } from '../../cli/flags/values.js';
import { verdictFlags, verdictOptions } from '../../cli/flags/verdicts.js';
import { catchSignals } from '../../cli/process/interruption.js';
import { out } from '../../cli/process/output.js';
import { note } from '../../cli/process/terminal.js';
import { printStatistics } from '../../cli/views/statistics.js';
import { Statistics } from '../../core/analysis/statistics/statistics.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { usageError } from '../../core/support/errors.js';
import { refuseOverwrite } from '../../core/support/files.js';

export default class PcapStats extends AfdxCommand<typeof PcapStats> {
  static override summary = 'Measure load, and the rate, jitter, skew and losses of each VL';
  static override description = 'Plain UDP that is not AFDX gets flow statistics too. Ctrl-C gives the figures so far.';
  static override examples = [
    'afdx pcap stats bus.pcapng',
    'afdx pcap stats a.pcap b.pcap --config bench.xml --html report.html --plot AIR.alt',
    "afdx pcap stats bus.pcapng --json | jq '.vls[] | {vl, jitterUs}'",
  ];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    html: reportFile({ summary: 'Also write a report: one page with the verdict, findings, a timeline and each VL' }),
    plot: text('PORT.SIGNAL')({
      summary: 'Plot this signal in the report',
      multiple: true,
      dependsOn: ['html', 'config'],
    }),
    ...verdictFlags,
    ...vlFlags,
    ...captureFlags,
    ...repairFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    if (flags.html === undefined && (flags.strict || flags.allow || flags['require-all']))
      throw usageError(
        '--strict, --allow and --require-all are for the verdict of a report',
        'add --html FILE, or use "afdx pcap check"',
      );
    await refuseOverwrite(flags.html, [...operands, flags.config]);
    const options = { ...(await captureOptions(flags)), ...verdictOptions(flags) };
    catchSignals();
    const { html, plot: plots = [] } = flags;
    const inputs = inputsOf(operands);
    // The page comes first, so that it is written even if the reader of the text goes away.
    const withPage = async (path: string): Promise<Statistics> =>
      (await import('../../cli/views/report/page.js')).writeReport(path, inputs, { ...options, plots }, flags.config);
    const statistics = await (html === undefined ? Statistics.of(inputs, options, readCaptures) : withPage(html));
    const report = statistics.summary();
    this.report(report, () => printStatistics(report));
    await out.flush();
    printNotes(statistics.notes);
    if (report.frames === 0) noteOthers(statistics.context, '');
    if (flags.html !== undefined) note(`wrote ${flags.html}`);
  }
}
