import { AfdxCommand } from '../../cli/command.js';
import { CONFIG_ARG, sheetFlags, sheetOptions } from '../../cli/flags/sheets.js';
import { requiredArg, speedFlag, toggle } from '../../cli/flags/values.js';
import { out } from '../../cli/process/output.js';
import { ink, safe } from '../../cli/process/terminal.js';
import { formatProblem } from '../../cli/configs.js';
import { printReading } from '../../cli/views/reading.js';
import type { Loaded } from '../../core/config/formats/sheets/meaning/reading.js';
import { loadConfiguration } from '../../core/config/load.js';
import { portCount } from '../../core/config/model.js';
import { displayName } from '../../core/support/files.js';
import { plural } from '../../core/support/words.js';

export default class ConfigValidate extends AfdxCommand<typeof ConfigValidate> {
  static override summary = 'Report every problem of a configuration';
  static override description =
    'For a spreadsheet, it also shows what was read as what, and what was skipped. Needs no IOM. Exits 1 if there is an error.';
  static override examples = [
    'afdx config validate icd.xlsx --as FCU',
    "afdx config validate icd.csv --column 'Takt=period (ms)'",
    'afdx config validate icd/*.csv --strict --json',
  ];
  static override strict = false;
  static override args = { file: requiredArg(CONFIG_ARG) };
  static override flags = { strict: toggle('Fail on warnings too'), ...speedFlag, ...sheetFlags };

  async run(): Promise<void> {
    const results: (Loaded & { path: string; valid: boolean })[] = [];
    for (const path of this.operands) {
      const result = await loadConfiguration(path, this.flags.speed, sheetOptions(this.flags, this.operands.length));
      results.push({
        ...result,
        path,
        valid: result.config !== undefined && !(this.flags.strict && result.problems.length > 0),
      });
    }
    const valid = results.every((result) => result.valid);
    if (!valid) process.exitCode = 1;
    const readings = results.flatMap(({ path, reading }) => (reading ? { file: displayName(path), ...reading } : []));
    this.report(
      { valid, problems: results.flatMap((result) => result.problems), ...(readings.length > 0 && { readings }) },
      () => {
        for (const { path, config, problems, reading, valid: passed } of results) {
          if (reading) printReading(reading);
          for (const problem of problems) out.prose(formatProblem(problem, ink));
          const errors = problems.filter((problem) => problem.severity === 'error').length;
          const counts = config
            ? [plural(config.vls.length, 'VL'), plural(portCount(config), 'port')]
            : [plural(errors, 'error')];
          if (problems.length > errors) counts.push(plural(problems.length - errors, 'warning'));
          out.prose(
            `${safe(displayName(path))}: ${passed ? ink.green('valid') : ink.red.bold('invalid')} (${counts.join(', ')})`,
          );
        }
      },
    );
  }
}
