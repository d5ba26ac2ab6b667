import { AfdxCommand } from '../../cli/command.js';
import { loadValid } from '../../cli/configs.js';
import { withBoard } from '../../cli/connect.js';
import { refuseSheetFlags, sheetFlags } from '../../cli/flags/sheets.js';
import { boardFlags, optionalArg, speed, toggle } from '../../cli/flags/values.js';
import { out } from '../../cli/process/output.js';
import { bar, type Columns, gridOf, printHeading, printTable } from '../../cli/views/table.js';
import { DEFAULT_SPEED_MBPS } from '../../core/config/model.js';
import { BINS, Schedule, type ScheduleReport } from '../../core/end-system/schedule.js';
import { someOf } from '../../core/support/words.js';

const binsOf = (first: number, step: number): string =>
  step >= 64
    ? [first, first + step].filter((bin) => bin < BINS).join(', ')
    : `${first}, ${first + step}, ${first + 2 * step}…`;

const VL_COLUMNS: Columns<ScheduleReport['vls'][number]> = {
  VL: (vl) => vl.vl,
  name: (vl) => vl.name,
  buses: (vl) => vl.buses,
  'BAG ms': (vl) => vl.bagMs,
  bins: (vl) => binsOf(vl.firstBin, vl.bagMs),
  'offset µs': (vl) => vl.offsetUs,
  'frame µs': (vl) => vl.frameUs.toFixed(2),
};

const BIN_COLUMNS: Columns<ScheduleReport['bins'][number]> = {
  bin: ({ bin }) => bin,
  'load µs': ({ loadUs }) => loadUs.toFixed(2),
  'of 1 ms': ({ loadUs }) => bar(loadUs / 1000, 20),
  VLs: ({ vls }) => someOf(vls.map(String), 10),
};

function printSchedule({ vls, bins, worstBin, speedMbps }: ScheduleReport, withBins: boolean): void {
  if (vls.length === 0) {
    out.prose('No write VL is enabled, so nothing is scheduled.');
    return;
  }
  printTable(gridOf(vls, VL_COLUMNS));
  if (withBins) {
    printHeading('Bins');
    printTable(gridOf(bins, BIN_COLUMNS));
  }
  out.prose(
    `worst bin: ${worstBin.bin}, with ${worstBin.loadUs} µs of frames at ${speedMbps} Mbit/s${worstBin.loadUs > 1000 ? ', which spills into the next' : ''}`,
  );
}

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
    this.report(table, () => printSchedule(table, flags.bins));
  }
}
