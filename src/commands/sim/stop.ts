import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, optionalArg } from '../../cli/flags/values.js';
import { note } from '../../cli/process/terminal.js';
import { plural } from '../../core/support/words.js';
import { stopSimulation } from '../../core/operations/simulation/simulate.js';

export default class SimStop extends AfdxCommand<typeof SimStop> {
  static override summary = 'Stop periodic ports, so that they send nothing';
  static override description = 'It also stops a value that "afdx send" left repeating.';
  static override examples = ['afdx sim stop', 'afdx sim stop AIR'];
  static override strict = false;
  static override args = { port: optionalArg('A name or a pattern; every periodic write port by default') };
  static override flags = boardFlags;

  async run(): Promise<void> {
    const result = await withBoard(this.flags, (board) => stopSimulation(board, this.operands));
    this.report(result, () => note(`board ${this.flags.dev} now simulates ${plural(result.ports.length, 'port')}`));
  }
}
