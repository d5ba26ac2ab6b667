import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags } from '../../cli/flags/values.js';
import { printFaults } from '../../cli/views/faults.js';

export default class FaultList extends AfdxCommand<typeof FaultList> {
  static override summary = 'List the faults that are set';
  static override examples = ['afdx fault list --json'];
  static override flags = boardFlags;

  async run(): Promise<void> {
    printFaults({ faults: await withBoard(this.flags, (board) => board.faults({})) }, this.flags.json);
  }
}
