import { AfdxCommand } from '../../cli/command.js';
import { loadValid } from '../../cli/configs.js';
import { withBoard } from '../../cli/connect.js';
import { CONFIG_ARG, sheetFlags } from '../../cli/flags/sheets.js';
import { boardFlags, requiredArg, speedFlag, toggle } from '../../cli/flags/values.js';
import { out } from '../../cli/process/output.js';
import { note, warn } from '../../cli/process/terminal.js';
import { gridOf, PORT_IDENTITY, printTable } from '../../cli/views/table.js';
import { plural } from '../../core/support/words.js';
import { pushConfiguration } from '../../core/operations/control.js';

export default class ConfigPush extends AfdxCommand<typeof ConfigPush> {
  static override summary = "Validate a configuration and replace the board's with it";
  static override description =
    'Queued messages and faults are dropped, and sequence numbers restart at 0. The board is left disabled unless you ask otherwise.';
  static override examples = ['afdx config push bench.xml --enable', 'afdx config push display.csv --dev 1'];
  static override args = { file: requiredArg(CONFIG_ARG) };
  static override flags = { enable: toggle('Enable the board too'), ...speedFlag, ...sheetFlags, ...boardFlags };

  async run(): Promise<void> {
    const { enable, speed, dev } = this.flags;
    const config = await loadValid(this.operand, this.flags);
    const result = await withBoard(this.flags, (board) =>
      pushConfiguration(board, config, { enable, speedMbps: speed }, warn),
    );
    const { ports } = result;
    this.report(result, () => printTable(gridOf(ports, { ...PORT_IDENTITY, size: (port) => port.size })));
    await out.flush();
    if (!this.flags.json)
      note(
        `board ${dev} has ${plural(config.vls.length, 'VL')} and ${plural(ports.length, 'port')}, and is ${enable ? 'enabled' : 'disabled until "afdx enable"'}`,
      );
  }
}
