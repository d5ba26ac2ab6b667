import { AfdxCommand } from '../../cli/command.js';
import { ABOUT_ADDING, add, attributeFlags, givenAttributes, targetFlags } from '../../cli/flags/additions.js';
import { bus, choice, u16 } from '../../cli/flags/values.js';
import { DIRECTIONS } from '../../core/config/model.js';

const ATTRIBUTE_FLAGS = attributeFlags('port', {
  name: ['name', 'NAME'],
  'port-id': ['portid', 'N'],
  enabled: ['enabled', 'yes|no'],
  'sub-vl': ['subvl_id', 'N'],
  type: ['port_type', 'sampling|queuing|sap|icmp'],
  period: ['period', 'MS'],
  size: ['d_size', 'BYTES'],
  depth: ['depth', 'N'],
  src: ['src_ip_address', 'IP'],
  'src-port': ['src_port', 'N'],
  dst: ['dst_ip_address', 'IP'],
  'dst-port': ['dest_port', 'N'],
});

export default class ConfigAddPort extends AfdxCommand<typeof ConfigAddPort> {
  static override summary = 'Add a port to a file, or to the running board';
  static override description = ABOUT_ADDING;
  static override examples = [
    'afdx config add-port --vl 300 --name FUEL --type sampling --size 8 --period 32 --src 10.1.1.1 --src-port 2002 --dst-port 3002',
    'afdx config add-port --file bench.xml --vl 200 --direction read --name AUDIT --type queuing --dst-port 3001',
  ];
  static override flags = {
    vl: u16({ summary: "The port's VL", required: true, aliases: ['vlid'] }),
    direction: choice(DIRECTIONS)({ summary: 'Which VL, where a read and a write VL share the id' }),
    network: bus({ summary: 'Which VL, where one on A and one on B share the id' }),
    ...ATTRIBUTE_FLAGS,
    ...targetFlags,
  };

  async run(): Promise<void> {
    const { vl, direction, network } = this.flags;
    const attributes = givenAttributes(ATTRIBUTE_FLAGS, this.flags);
    const parent = { id: vl, direction, buses: network };
    await add({ attributes, parent }, `port ${attributes['name'] ?? `of VL ${vl}`}`, this.flags);
  }
}
