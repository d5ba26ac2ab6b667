import { AfdxCommand } from '../../cli/command.js';
import { withBoard } from '../../cli/connect.js';
import { boardFlags } from '../../cli/flags/values.js';
import { note } from '../../cli/process/terminal.js';
import { printTable, withoutEmptyColumns } from '../../cli/views/table.js';
import { listSimulation } from '../../core/operations/simulation/simulate.js';

export default class SimList extends AfdxCommand<typeof SimList> {
  static override summary = 'List the simulated ports and their generators';
  static override examples = ['afdx sim list --json'];
  static override flags = boardFlags;

  async run(): Promise<void> {
    const result = await withBoard(this.flags, listSimulation);
    this.report(result, () => {
      const grid = withoutEmptyColumns({
        head: ['port', 'VL', 'period ms', 'state', 'signal', 'generator'],
        rows: result.ports.flatMap(({ port, vl, periodMs, state, failure, generators }) =>
          (generators.length > 0 ? generators : [undefined]).map((one) => [
            port,
            vl,
            periodMs,
            failure ?? state,
            one?.signal,
            one?.generator.replace(/,(?=[\d.+-])/g, ', '),
          ]),
        ),
      });
      if (grid.rows.length > 0) printTable(grid);
      else note('no port is simulated');
    });
  }
}
