import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, LIST, optionalArg, u16 } from '../cli/flags/values.js';
import { ink } from '../cli/process/terminal.js';
import {
  alarm,
  type Cell,
  type Columns,
  gridOf,
  PORT_IDENTITY,
  printTable,
  withoutEmptyColumns,
} from '../cli/views/table.js';
import type { PortStatus, VlStatus } from '../core/board/reports.js';
import { statusOf } from '../core/operations/control.js';

const wordOf = ({ statusWord }: { statusWord?: number }): string | undefined =>
  statusWord === undefined ? undefined : `0x${statusWord.toString(16)}`;

const stateCell = (state: string, more = ''): Cell =>
  state === 'running' ? state + more : { text: state, paint: ink.yellow };

const VL_COLUMNS: Columns<VlStatus> = {
  handle: (vl) => vl.handle,
  VL: (vl) => vl.vl,
  name: (vl) => vl.name,
  direction: (vl) => vl.direction,
  state: (vl) => stateCell(vl.state),
  buses: (vl) => vl.buses,
  ports: (vl) => vl.ports.length,
  drops: (vl) => alarm(vl.drops),
  'last drop': (vl) => vl.lastDrop,
  'status word': wordOf,
};

const PORT_COLUMNS: Columns<PortStatus> = {
  ...PORT_IDENTITY,
  state: (port) => stateCell(port.state, port.tailed ? ', tailed' : ''),
  waiting: ({ fresh, waiting, depth }) =>
    fresh ? 'fresh' : waiting !== undefined && depth ? `${waiting}/${depth}` : waiting,
  'age ms': (port) => port.ageMs?.toFixed(1),
  messages: (port) => port.messages,
  overflows: (port) => alarm(port.overflows),
  'status word': wordOf,
};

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
      if (vls) printTable(withoutEmptyColumns(gridOf(vls, VL_COLUMNS)), 2);
      if (ports.length > 0 || !vls) printTable(withoutEmptyColumns(gridOf(ports, PORT_COLUMNS)), 2);
    });
  }
}
