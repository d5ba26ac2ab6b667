import { AfdxCommand } from '../../cli/command.js';
import { requiredArg, speedFlag, toggle } from '../../cli/flags/values.js';
import { out } from '../../cli/process/output.js';
import { ink, safe } from '../../cli/process/terminal.js';
import { formatProblem } from '../../cli/views/problems.js';
import { loadConfiguration } from '../../core/config/load.js';
import { portCount } from '../../core/config/model.js';
import type { Validation } from '../../core/config/validation/validate.js';
import { displayName } from '../../core/support/files.js';
import { plural } from '../../core/support/words.js';

export default class ConfigValidate extends AfdxCommand<typeof ConfigValidate> {
  static override summary = 'Report every problem of a configuration';
  static override description = 'Needs no IOM. Exits 1 if there is an error.';
  static override examples = ['afdx config validate bench.xml', 'afdx config validate icd/*.csv --strict --json'];
  static override strict = false;
  static override args = { file: requiredArg('XML or CSV; - is standard input') };
  static override flags = { strict: toggle('Fail on warnings too'), ...speedFlag };

  async run(): Promise<void> {
    const results: (Validation & { path: string; valid: boolean })[] = [];
    for (const path of this.operands) {
      const result = await loadConfiguration(path, this.flags.speed);
      results.push({
        ...result,
        path,
        valid: result.config !== undefined && !(this.flags.strict && result.problems.length > 0),
      });
    }
    const valid = results.every((result) => result.valid);
    if (!valid) process.exitCode = 1;
    this.report({ valid, problems: results.flatMap((result) => result.problems) }, () => {
      for (const { path, config, problems, valid: passed } of results) {
        for (const problem of problems) out.line(formatProblem(problem, ink));
        const errors = problems.filter((problem) => problem.severity === 'error').length;
        const counts = config
          ? [plural(config.vls.length, 'VL'), plural(portCount(config), 'port')]
          : [plural(errors, 'error')];
        if (problems.length > errors) counts.push(plural(problems.length - errors, 'warning'));
        out.line(
          `${safe(displayName(path))}: ${passed ? ink.green('valid') : ink.red.bold('invalid')} (${counts.join(', ')})`,
        );
      }
    });
  }
}
