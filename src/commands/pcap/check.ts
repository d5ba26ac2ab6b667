import { readCaptures } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { CAPTURE_ARG, captureFlags, captureOptions, repairFlags, vlFlags } from '../../cli/flags/captures.js';
import { reportFile, requiredArg } from '../../cli/flags/values.js';
import { verdictFlags, verdictOptions } from '../../cli/flags/verdicts.js';
import type { TestCase } from '../../cli/junit/report.js';
import { printVerdict, verdictCases } from '../../cli/views/verdict.js';
import { judgeCapture } from '../../core/analysis/verdict/check-capture.js';
import type { CaptureVerdict } from '../../core/analysis/verdict/verdict.js';
import { inputsOf } from '../../core/capture/inputs.js';
import { AfdxError } from '../../core/support/errors.js';
import { displayName } from '../../core/support/files.js';

export default class PcapCheck extends AfdxCommand<typeof PcapCheck> {
  static override summary = 'Judge a capture against ARINC 664 and a configuration';
  static override description =
    'Checks headers, FCS, sequence numbers, both buses and fragments; with a configuration, also BAG, LMax, SkewMax, sources and periods. Exits 1 on any error, or when there is no AFDX frame. The last line says what could not be judged.';
  static override examples = [
    'afdx pcap check bus.pcapng',
    'afdx pcap check run.pcapng --config bench.xml --strict --junit report.xml',
    'afdx pcap check run.pcapng --config bench.xml --allow bus-outage:100',
    'afdx pcap check a.pcap b.pcap --config bench.xml --align --bus AB --require-all',
  ];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    ...verdictFlags,
    junit: reportFile({ summary: 'Add a suite to this JUnit report, with a case for each rule' }),
    ...vlFlags,
    ...captureFlags,
    ...repairFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const record = await this.openSuite();
    const verdict = await this.judge().catch(async (error: unknown) => {
      if (error instanceof AfdxError) await record([{ name: 'readable', outcome: 'error', message: error.message }]);
      throw error;
    });
    const shown = { strict: flags.strict, configured: flags.config !== undefined, requireAll: flags['require-all'] };
    if (!verdict.ok) process.exitCode = 1;
    this.report(verdict, () => printVerdict(verdict, shown));
    if (flags.junit !== undefined) await record(verdictCases(verdict, shown));
  }

  private async judge(): Promise<CaptureVerdict> {
    const options = { ...(await captureOptions(this.flags)), ...verdictOptions(this.flags) };
    return judgeCapture(inputsOf(this.operands), options, readCaptures);
  }

  private async openSuite(): Promise<(cases: TestCase[]) => Promise<void>> {
    const { junit, config } = this.flags;
    const suite = `afdx pcap check ${this.operands.map(displayName).join(' ')}${config === undefined ? '' : ` --config ${config}`}`;
    if (junit === undefined) return () => Promise.resolve();
    return (await import('../../cli/junit/report.js')).openSuite(junit, suite);
  }
}
