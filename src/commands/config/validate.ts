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

type Result = Loaded & { file: string; valid: boolean };

function printResult({ file, config, problems, reading, valid }: Result): void {
  if (reading) printReading(reading);
  for (const problem of problems) out.prose(formatProblem(problem, ink));
  const errors = problems.filter((problem) => problem.severity === 'error').length;
  const counts = config
    ? [plural(config.vls.length, 'VL'), plural(portCount(config), 'port')]
    : [plural(errors, 'error')];
  if (problems.length > errors) counts.push(plural(problems.length - errors, 'warning'));
  out.prose(`${safe(file)}: ${valid ? ink.green('valid') : ink.red.bold('invalid')} (${counts.join(', ')})`);
}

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
    const { flags, operands } = this;
    const results: Result[] = [];
    for (const path of operands) {
      const loaded = await loadConfiguration(path, flags.speed, sheetOptions(flags, operands.length));
      const valid = loaded.config !== undefined && !(flags.strict && loaded.problems.length > 0);
      results.push({ ...loaded, file: displayName(path), valid });
    }
    const valid = results.every((result) => result.valid);
    if (!valid) process.exitCode = 1;
    const problems = results.flatMap((result) => result.problems);
    const readings = results.flatMap(({ file, reading }) => (reading ? { file, ...reading } : []));
    this.report({ valid, problems, ...(readings.length > 0 && { readings }) }, () => results.forEach(printResult));
  }
}
