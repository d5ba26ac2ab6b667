import { AfdxCommand } from '../../cli/command.js';
import { loadValid } from '../../cli/configs.js';
import { withBoard } from '../../cli/connect.js';
import { refuseSheetFlags, sheetFlags } from '../../cli/flags/sheets.js';
import { boardFlags, optionalArg, speed } from '../../cli/flags/values.js';
import { printConfiguration } from '../../cli/views/configuration.js';
import { DEFAULT_SPEED_MBPS } from '../../core/config/model.js';
import { summarise } from '../../core/config/summary.js';

export default class ConfigShow extends AfdxCommand<typeof ConfigShow> {
  static override summary = 'Show VLs, ports, bus load and jitter bounds';
  static override examples = ['afdx config show bench.xml', 'afdx config show --dev 1 --json'];
  static override args = { file: optionalArg('A workbook, CSV or XML; the running board by default') };
  static override flags = {
    speed: speed({ summary: "The link rate in Mbit/s: 100, or the running board's" }),
    ...sheetFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const [path] = this.operands;
    if (path === undefined) refuseSheetFlags(flags);
    const summary =
      path === undefined
        ? await withBoard(flags, async (board) =>
            summarise(await board.configuration(), flags.speed ?? (await board.info()).speedMbps),
          )
        : summarise(await loadValid(path, flags), flags.speed ?? DEFAULT_SPEED_MBPS);
    this.report(summary, () => printConfiguration(summary));
  }
}
