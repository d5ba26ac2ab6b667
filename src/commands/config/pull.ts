import { AfdxCommand } from '../../cli/command.js';
import { emitConfiguration } from '../../cli/configs.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags, outputFlag } from '../../cli/flags/values.js';
import { FASTEST_SPEED_MBPS } from '../../core/config/model.js';

export default class ConfigPull extends AfdxCommand<typeof ConfigPull> {
  static override summary = 'Print the running configuration as XML';
  static override examples = ['afdx config pull', 'afdx config pull --dev 1 -o running.xml'];
  static override flags = { ...outputFlag, ...boardFlags };

  async run(): Promise<void> {
    const config = await withBoard(this.flags, (board) => board.configuration());
    await emitConfiguration(config, 'compact', { ...this.flags, speed: FASTEST_SPEED_MBPS });
  }
}
