import { AfdxCommand } from '../../cli/command.js';
import {
  analyse,
  CAPTURE_ARG,
  captureFlags,
  dissectorOptions,
  noteOthers,
  printNotes,
  repairFlags,
} from '../../cli/flags/captures.js';
import { file, requiredArg } from '../../cli/flags/values.js';
import { catchSignals } from '../../cli/process/interruption.js';
import { out } from '../../cli/process/output.js';
import { note } from '../../cli/process/terminal.js';
import { statisticsPage } from '../../cli/views/html.js';
import { printStatistics } from '../../cli/views/statistics.js';
import { Statistics } from '../../core/analysis/statistics/statistics.js';
import { displayName, refuseOverwrite, writeAtomically } from '../../core/support/files.js';

export default class PcapStats extends AfdxCommand<typeof PcapStats> {
  static override summary = 'Measure load, and the rate, jitter, skew and losses of each VL';
  static override description = 'Plain UDP that is not AFDX gets flow statistics too. Ctrl-C gives the figures so far.';
  static override examples = [
    'afdx pcap stats bus.pcapng',
    'afdx pcap stats a.pcap b.pcap --config bench.xml --html report.html',
    "afdx pcap stats bus.pcapng --json | jq '.vls[] | {vl, jitterUs}'",
  ];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    html: file({ summary: 'Also write a page with the load graph and gap and skew histograms' }),
    ...captureFlags,
    ...repairFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    await refuseOverwrite(flags.html, [...operands, flags.config]);
    const options = await dissectorOptions(flags);
    catchSignals();
    const { analysis, dissector, notes } = await analyse(
      operands,
      options,
      flags.align,
      (source) => new Statistics(source, flags.html !== undefined),
    );
    notes.push(...analysis.finish());
    const report = analysis.report();
    const warnings = notes.map(({ message }) => message);
    // The page comes first, so that it is written even if the reader of the text goes away.
    if (flags.html !== undefined)
      await writeAtomically(flags.html, statisticsPage(report, operands.map(displayName), warnings));
    this.report({ ...report, warnings }, () => printStatistics(report));
    await out.flush();
    printNotes(notes);
    if (report.frames === 0) noteOthers(dissector, '');
    if (flags.html !== undefined) note(`wrote ${flags.html}`);
  }
}
