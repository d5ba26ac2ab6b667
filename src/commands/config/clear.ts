import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags } from '../../cli/flags/values.js';
import { note } from '../../cli/process/terminal.js';

export default class ConfigClear extends AfdxCommand<typeof ConfigClear> {
  static override summary = "Delete the board's configuration";
  static override examples = ['afdx config clear --dev 1'];
  static override flags = boardFlags;

  async run(): Promise<void> {
    await withBoard(this.flags, (board) => board.clear());
    this.report({ cleared: true }, () => note(`cleared board ${this.flags.dev}`));
  }
}
