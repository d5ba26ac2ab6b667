import { AfdxCommand } from '../cli/command.js';
import { withBoard } from '../cli/connect.js';
import { boardFlags, optionalArg } from '../cli/flags/values.js';
import { ink } from '../cli/process/terminal.js';
import { alarm, printTable, withoutEmptyColumns } from '../cli/views/table.js';
import { selectPorts } from '../core/tasks/port-names.js';

export default class Status extends AfdxCommand<typeof Status> {
  static override summary = "Show each port's handle, state, waiting messages and overflows";
  static override examples = ['afdx status', 'afdx status ALT --json'];
  static override strict = false;
  static override args = {
    port: optionalArg('A name, VLID:PORTID or a pattern such as N1_*, in both directions; every port by default'),
  };
  static override flags = boardFlags;

  async run(): Promise<void> {
    const ports = await withBoard(this.flags, (board) =>
      selectPorts(this.operands, (names) => board.status({ names })),
    );
    this.report({ ports }, () => {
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
          port.statusWord === undefined ? undefined : `0x${port.statusWord.toString(16)}`,
        ]),
      });
      printTable(head, rows, 2);
    });
  }
}
