import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, LIST, optionalArg, u16 } from '../cli/flags/values.js';
import { ink } from '../cli/process/terminal.js';
import { alarm, printTable, withoutEmptyColumns } from '../cli/views/table.js';
import type { VlStatus } from '../core/board/reports.js';
import { statusOf } from '../core/operations/control.js';

const wordOf = ({ statusWord }: { statusWord?: number }): string | undefined =>
  statusWord === undefined ? undefined : `0x${statusWord.toString(16)}`;

function printVls(vls: VlStatus[]): void {
  const { head, rows } = withoutEmptyColumns({
    head: ['handle', 'VL', 'name', 'direction', 'state', 'buses', 'ports', 'drops', 'last drop', 'status word'],
    rows: vls.map((vl) => [
      vl.handle,
      vl.vl,
      vl.name,
      vl.direction,
      vl.state === 'running' ? vl.state : { text: vl.state, paint: ink.yellow },
      vl.buses,
      vl.ports.length,
      alarm(vl.drops),
      vl.lastDrop,
      wordOf(vl),
    ]),
  });
  printTable(head, rows, 2);
}

export default class Status extends AfdxCommand<typeof Status> {
  static override summary = "Show each port's handle, state, waiting messages and overflows, or a VL's";
  static override examples = ['afdx status', 'afdx status ALT --json', 'afdx status --vl 100'];
  static override strict = false;
  static override args = {
    port: optionalArg('A name, VLID:PORTID or a pattern such as N1_*, in both directions; every port by default'),
  };
  static override flags = {
    vl: u16({ summary: 'These VLs, in both directions, and their ports', ...LIST }),
    ...boardFlags,
  };

  async run(): Promise<void> {
    const result = await withBoard(this.flags, (board) => statusOf(board, this.operands, this.flags.vl ?? []));
    const { ports, vls } = result;
    this.report(result, () => {
      if (vls) printVls(vls);
      const { head, rows } = withoutEmptyColumns({
        head: [
          'handle',
          'port',
          'id',
          'direction',
          'type',
          'state',
          'waiting',
          'age ms',
          'messages',
          'overflows',
          'status word',
        ],
        rows: ports.map((port) => [
          port.handle,
          port.port,
          `${port.vl}:${port.portIdText ?? port.portId}`,
          port.direction,
          port.type,
          port.state === 'running'
            ? `running${port.tailed ? ', tailed' : ''}`
            : { text: port.state, paint: ink.yellow },
          port.fresh
            ? 'fresh'
            : port.waiting !== undefined && port.depth
              ? `${port.waiting}/${port.depth}`
              : port.waiting,
          port.ageMs?.toFixed(1),
          port.messages,
          alarm(port.overflows),
          wordOf(port),
        ]),
      });
      if (rows.length > 0 || !vls) printTable(head, rows, 2);
    });
  }
}
