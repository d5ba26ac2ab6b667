import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, bus, LIST, u16 } from '../../cli/flags/values.js';
import { printFaults } from '../../cli/views/faults.js';
import { clearFaults } from '../../core/operations/faults.js';

export default class FaultClear extends AfdxCommand<typeof FaultClear> {
  static override summary = 'Remove faults, and list those that remain';
  static override examples = ['afdx fault clear', 'afdx fault clear --vl 100 --bus A'];
  static override flags = {
    vl: u16({ summary: 'Only those of these VLs', ...LIST }),
    bus: bus({ summary: 'Only those on this bus' }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { vl, bus: buses, json } = this.flags;
    printFaults(await withBoard(this.flags, (board) => clearFaults(board, vl, buses)), json);
  }
}
