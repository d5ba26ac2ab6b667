import { AfdxCommand } from '../../cli/command.js';
import { loadValid } from '../../cli/configs.js';
import { withBoard } from '../../cli/connect.js';
import { refuseSheetFlags, sheetFlags } from '../../cli/flags/sheets.js';
import { boardFlags, optionalArg, speed, toggle } from '../../cli/flags/values.js';
import { out } from '../../cli/process/output.js';
import { bar, printHeading, printTable } from '../../cli/views/table.js';
import { DEFAULT_SPEED_MBPS } from '../../core/config/model.js';
import { BINS, Schedule } from '../../core/end-system/schedule.js';
import { someOf } from '../../core/support/words.js';

export default class ConfigSchedule extends AfdxCommand<typeof ConfigSchedule> {
  static override summary = 'Show which VL transmits in which 1 ms bin';
  static override description = `A software board computes this table when it is enabled, and sends by it: a frame's bin is its Unix time in ms, modulo ${BINS}.`;
  static override examples = ['afdx config schedule bench.xml', 'afdx config schedule --bins'];
  static override args = {
    file: optionalArg('A workbook, CSV or XML; by default, the table that the running board uses'),
  };
  static override flags = {
    bins: toggle('List every bin too'),
    speed: speed({ summary: "The link rate in Mbit/s: 100, or the running board's" }),
    ...sheetFlags,
    ...boardFlags,
  };

  async run(): Promise<void> {
    const { flags } = this;
    const [path] = this.operands;
    if (path === undefined) refuseSheetFlags(flags);
    const table =
      path === undefined
        ? await withBoard(flags, async (board) => {
            const running = await board.schedule();
            const { speed: asked = running.speedMbps } = flags;
            return asked === running.speedMbps ? running : Schedule.of(await board.configuration(), asked).report();
          })
        : Schedule.of(await loadValid(path, flags), flags.speed ?? DEFAULT_SPEED_MBPS).report();
    this.report(table, () => {
      const { vls, bins, worstBin, speedMbps } = table;
      if (vls.length === 0) {
        out.prose('No write VL is enabled, so nothing is scheduled.');
        return;
      }
      const binsOf = (first: number, step: number): string =>
        step >= 64
          ? [first, first + step].filter((bin) => bin < BINS).join(', ')
          : `${first}, ${first + step}, ${first + 2 * step}…`;
      printTable(
        ['VL', 'name', 'buses', 'BAG ms', 'bins', 'offset µs', 'frame µs'],
        vls.map((vl) => [
          vl.vl,
          vl.name,
          vl.buses,
          vl.bagMs,
          binsOf(vl.firstBin, vl.bagMs),
          vl.offsetUs,
          vl.frameUs.toFixed(2),
        ]),
      );
      if (flags.bins) {
        printHeading('Bins');
        printTable(
          ['bin', 'load µs', 'of 1 ms', 'VLs'],
          bins.map(({ bin, loadUs, vls: users }) => [
            bin,
            loadUs.toFixed(2),
            bar(loadUs / 1000, 20),
            someOf(users.map(String), 10),
          ]),
        );
      }
      out.prose(
        `worst bin: ${worstBin.bin}, with ${worstBin.loadUs} µs of frames at ${speedMbps} Mbit/s${worstBin.loadUs > 1000 ? ', which spills into the next' : ''}`,
      );
    });
  }
}
