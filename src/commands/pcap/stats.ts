import { noteOthers, printNotes, readCaptures } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { CAPTURE_ARG, captureFlags, captureOptions, repairFlags, vlFlags } from '../../cli/flags/captures.js';
import { file, requiredArg } from '../../cli/flags/values.js';
import { catchSignals } from '../../cli/process/interruption.js';
import { out } from '../../cli/process/output.js';
import { note } from '../../cli/process/terminal.js';
import { statisticsPage } from '../../cli/views/html.js';
import { printStatistics } from '../../cli/views/statistics.js';
import { captureStatsOf, measureCapture } from '../../core/analysis/statistics/measure-capture.js';
import { inputsOf } from '../../core/capture/inputs.js';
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
    ...vlFlags,
    ...captureFlags,
    ...repairFlags,
  };

  async run(): Promise<void> {
    const { flags, operands } = this;
    await refuseOverwrite(flags.html, [...operands, flags.config]);
    const options = await captureOptions(flags);
    catchSignals();
    const histograms = flags.html !== undefined;
    const measurement = await measureCapture(inputsOf(operands), { ...options, histograms }, readCaptures);
    const report = captureStatsOf(measurement);
    // The page comes first, so that it is written even if the reader of the text goes away.
    if (flags.html !== undefined)
      await writeAtomically(flags.html, statisticsPage(report, operands.map(displayName), report.warnings));
    this.report(report, () => printStatistics(report));
    await out.flush();
    printNotes(measurement.notes);
    if (report.frames === 0) noteOthers(measurement.dissector, '');
    if (flags.html !== undefined) note(`wrote ${flags.html}`);
  }
}
