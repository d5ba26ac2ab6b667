import { analyse, CAPTURE_ARG, captureFlags, dissectorOptions } from '../../cli/captures.js';
import { AfdxCommand } from '../../cli/command.js';
import { file, requiredArg, toggle } from '../../cli/flags.js';
import type { TestCase } from '../../cli/views/junit.js';
import { printVerdict, violationCases } from '../../cli/views/violations.js';
import { Checker } from '../../core/analysis/check.js';
import { AfdxError } from '../../core/support/errors.js';
import { displayName } from '../../core/support/files.js';

export default class PcapCheck extends AfdxCommand<typeof PcapCheck> {
  static override summary = 'Judge a capture against ARINC 664 and a configuration';
  static override description =
    'Checks headers, FCS, sequence numbers, A/B copies and fragments; with a configuration, also BAG, LMax, SkewMax, buses and periods. Exits 1 on any error, or when there is no AFDX frame.';
  static override examples = [
    'afdx pcap check bus.pcapng',
    'afdx pcap check run.pcapng --config bench.xml --strict --junit report.xml',
  ];
  static override strict = false;
  static override args = { file: requiredArg(CAPTURE_ARG) };
  static override flags = {
    strict: toggle('Fail on warnings too'),
    junit: file({ summary: 'Add a suite to this JUnit report, with a case for each rule' }),
    ...captureFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const { analysis, dissector, notes } = await dissectorOptions(flags)
      .then((options) => analyse(this.operands, options, (source) => new Checker(source)))
      .catch(async (error: unknown) => {
        if (error instanceof AfdxError)
          await this.record([{ name: 'readable', outcome: 'error', message: error.message }]);
        throw error;
      });
    const violations = analysis.finish(notes);
    const ok = !violations.some(({ severity }) => flags.strict || severity === 'error');
    const frames = dissector.packets - dissector.others;
    if (!ok) process.exitCode = 1;
    this.report({ ok, frames, violations }, () => printVerdict(violations, ok, frames));
    await this.record(violationCases(violations, { strict: flags.strict, configured: flags.config !== undefined }));
  }

  private async record(cases: TestCase[]): Promise<void> {
    const { junit, config } = this.flags;
    const suite = `afdx pcap check ${this.operands.map(displayName).join(' ')}${config === undefined ? '' : ` --config ${config}`}`;
    if (junit !== undefined) await (await import('../../cli/views/junit.js')).addToReport(junit, suite, cases, true);
  }
}
